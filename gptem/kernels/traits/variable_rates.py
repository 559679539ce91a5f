"""A Gibbs step for rates that vary by branch: r ~ InverseGamma(ν/2, ν/2)."""

import math

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import kernel, leaf_kernel
from gptem.kernels.numerics.random import Stream, chi_square, fill_normal, uniform
from gptem.kernels.traits.contrasts import draw_nodes, independent_contrasts

# The width of the interval of log ν that a slice step starts from.
_WIDTH = 2.0


@kernel
def draw_inner_nodes(
    stream: Stream, parent: Ints, length: Floats, retention: Floats, order: Ints, tips: Floats
) -> Floats:
    """Return all nodes, drawn given the `tips`, whose columns are independent and have rate 1."""
    _, _, nodes, variance, _ = independent_contrasts(parent, length, retention, order, tips)
    noise = np.empty(nodes.shape)
    fill_normal(stream, noise)
    draw_nodes(parent, length, retention, order, nodes, variance, noise)
    return nodes


@kernel
def squared_changes(parent: Ints, length: Floats, retention: Floats, nodes: Floats) -> Floats:
    """Return each branch's squared change over its length.

    That is NaN for the root and for branches of length 0, which say nothing about their rates.
    """
    squares = np.full(len(parent), np.nan)
    for node, above in enumerate(parent):
        if length[node] > 0.0 and above >= 0:
            total, kept = 0.0, retention[node] if len(retention) else 1.0
            for a in range(nodes.shape[1]):
                total += (nodes[node, a] - kept * nodes[above, a]) ** 2
            squares[node] = total / length[node]
    return squares


@kernel
def sum_by_rate(slots: Ints, by_segment: Floats, rates: Floats) -> tuple[Floats, Ints]:
    """Return the sum of each rate's squared changes at rate 1, and their number. NaN is skipped."""
    squares, parts = np.zeros(len(rates)), np.zeros(len(rates), np.int64)
    for slot, square in zip(slots, by_segment):  # noqa: B905 - numba has no `strict`
        if not math.isnan(square):
            squares[slot] += square * rates[slot]
            parts[slot] += 1
    return squares, parts


@leaf_kernel
def draw_degrees(
    stream: Stream,
    degrees: float,
    squares: Floats,
    parts: Ints,
    p: int,
    shape: float,
    rate: float,
    low: float,
) -> float:
    """Draw ν by a slice step on log ν (Neal 2003), given changes that are multivariate t.

    Each of the `squares` sums p numbers for each of its branch's `parts`. The prior of ν is
    Gamma(shape, rate), above `low`.
    """
    data = squares, parts, p, shape, rate
    level = _log_density(degrees, *data) + math.log(uniform(stream))
    old = math.log(degrees)
    left = old - _WIDTH * uniform(stream)
    right = left + _WIDTH
    while right - left > 1e-12:
        new = left + (right - left) * uniform(stream)
        if math.exp(new) > low and _log_density(math.exp(new), *data) > level:
            return math.exp(new)
        left, right = (new, right) if new < old else (left, new)
    return degrees


@leaf_kernel
def _log_density(
    degrees: float, squares: Floats, parts: Ints, p: int, shape: float, rate: float
) -> float:
    count, logarithm, product, of_cut_branches = 0, 0.0, 1.0, 0.0
    for k, square in enumerate(squares):
        if parts[k] > 1:
            size = p * parts[k]
            of_cut_branches += _log_constant(degrees, size)
            of_cut_branches -= 0.5 * (degrees + size) * math.log1p(square / degrees)
        elif parts[k]:
            count += 1
            product *= 1.0 + square / degrees
            if product > 1e100:  # like `add_log`, but faster, as no factor is below 1
                logarithm, product = logarithm + math.log(product), 1.0
    of_whole_branches = count * _log_constant(degrees, p)
    of_whole_branches -= 0.5 * (degrees + p) * (logarithm + math.log(product))
    return of_whole_branches + (shape * math.log(degrees) - rate * degrees) + of_cut_branches


@leaf_kernel
def _log_constant(degrees: float, size: int) -> float:
    """Return the part of the multivariate t density's constant that depends on ν."""
    half = 0.5 * (degrees + size)
    return math.lgamma(half) - math.lgamma(0.5 * degrees) - 0.5 * size * math.log(degrees)


@leaf_kernel
def draw_rates(
    stream: Stream, degrees: float, squares: Floats, parts: Ints, p: int, rates: Floats
) -> None:
    """Draw each branch's rate, given its squared change. One without `parts` follows its prior."""
    for k, square in enumerate(squares):
        rates[k] = (degrees + square) / chi_square(stream, degrees + p * parts[k])
