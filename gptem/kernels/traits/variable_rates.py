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
def squared_changes(
    stream: Stream, parent: Ints, length: Floats, retention: Floats, order: Ints, tips: Floats
) -> Floats:
    """Draw the inner nodes, and return each branch's squared change over its length.

    The columns of `tips` are independent and have rate 1. The result is NaN for the root and for
    branches of length 0, which say nothing about their rates.
    """
    _, _, nodes, variance, _ = independent_contrasts(parent, length, retention, order, tips)
    noise, squares = np.empty(nodes.shape), np.full(len(parent), np.nan)
    fill_normal(stream, noise)
    draw_nodes(parent, length, retention, order, nodes, variance, noise)
    for node in order[:-1]:
        if length[node] > 0.0:
            total, kept = 0.0, retention[node] if len(retention) else 1.0
            for a in range(tips.shape[1]):
                total += (nodes[node, a] - kept * nodes[parent[node], a]) ** 2
            squares[node] = total / length[node]
    return squares


@leaf_kernel
def draw_degrees(
    stream: Stream, degrees: float, squares: Floats, p: int, shape: float, rate: float, low: float
) -> float:
    """Draw ν by a slice step on log ν (Neal 2003), given changes that are multivariate t.

    The prior of ν is Gamma(shape, rate), above `low`.
    """
    level = _log_density(degrees, squares, p, shape, rate) + math.log(uniform(stream))
    old = math.log(degrees)
    left = old - _WIDTH * uniform(stream)
    right = left + _WIDTH
    while right - left > 1e-12:
        new = left + (right - left) * uniform(stream)
        if math.exp(new) > low and _log_density(math.exp(new), squares, p, shape, rate) > level:
            return math.exp(new)
        left, right = (new, right) if new < old else (left, new)
    return degrees


@leaf_kernel
def _log_density(degrees: float, squares: Floats, p: int, shape: float, rate: float) -> float:
    count, logarithm, product = 0, 0.0, 1.0
    for square in squares:
        if not math.isnan(square):
            count += 1
            product *= 1.0 + square / degrees
            if product > 1e100:  # like `add_log`, but faster, as no factor is below 1
                logarithm, product = logarithm + math.log(product), 1.0
    half = 0.5 * (degrees + p)
    each = math.lgamma(half) - math.lgamma(0.5 * degrees) - 0.5 * p * math.log(degrees)
    prior = shape * math.log(degrees) - rate * degrees
    return count * each - half * (logarithm + math.log(product)) + prior


@leaf_kernel
def draw_rates(stream: Stream, degrees: float, squares: Floats, p: int, rates: Floats) -> None:
    """Draw each branch's rate, given its entry of `squared_changes`.

    Where that entry is NaN, the rate is drawn from its prior.
    """
    for k, square in enumerate(squares):
        if math.isnan(square):
            rates[k] = degrees / chi_square(stream, degrees)
        else:
            rates[k] = (degrees + square) / chi_square(stream, degrees + p)
