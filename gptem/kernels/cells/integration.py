"""Integrating one taxon's latent values out of its density, by sequential importance sampling.

A *particle* draws the values one by one, each from its normal law given those before it, and held
to what its cell allows (Geweke 1991; Hajivassiliou and McFadden 1998; Keane 1994). Its weight is an
unbiased estimate of the integral. If one particle is the chain's own draw, the reciprocal of the
mean weight is unbiased instead, which is what leaving the taxon out needs.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import inline_kernel, leaf_kernel
from gptem.kernels.numerics.random import Stream, normal, uniform
from gptem.kernels.numerics.truncated_normal import mass_between, truncated_normal

_FINEST, _REACH, _STEP = 1e-3, 12.0, 0.05
OFFSETS = _FINEST * np.sinh(np.arange(-_REACH, _REACH + _STEP / 2, _STEP))
"""Where a cell's log density is tabulated, about its peak. Each is 5% beyond the one before."""

_WIDE_SHARE = 0.05  # of the proposals; they bound the weights where a density is lopsided


class Limits(NamedTuple):
    """What the cells ask of their latent values, with a row for each value.

    A cell that lists several states gives its values a column of `low`, `high` and `tie` for each.
    """

    low: Floats
    high: Floats
    tie: Ints
    """If k > 0, the value exceeds the k before it. If −k, it is below the one k places back."""
    n_options: Ints
    """For a cell's first value, the number of those columns; for its others, 0."""
    option: Ints
    """The column that the chain's own values satisfy."""
    curve: Ints
    """The row of the tabulated log densities that belongs to the value, or −1."""
    peak: Floats


@leaf_kernel
def particle(
    stream: Stream,
    limits: Limits,
    curves: Floats,
    current: Floats,
    first: int,
    lower: Floats,
    centre: Floats,
    shifts: Floats,
    is_own: bool,
) -> float:
    """Draw the `shifts` δ from the `current` values, or keep those, and return the log weight.

    The values start at the row `first`. With the Cholesky factor L in `lower`, Lᵀδ + `centre` is
    standard normal. Those three arrays list the values last to first.
    """
    n, option, log_weight = len(shifts), 0, 0.0
    for j in range(n - 1, -1, -1):
        row, total = first + n - 1 - j, centre[j]
        for i in range(j + 1, n):
            total += lower[i, j] * shifts[i]
        sd = 1.0 / lower[j, j]
        mean, value = current[row] - total * sd, current[row]
        if limits.curve[row] >= 0:
            curve, peak = curves[limits.curve[row]], limits.peak[row]
            value, gain = _draw_on_curve(stream, curve, mean - peak, sd, value - peak, is_own)
            shifts[j], log_weight = peak + value - current[row], log_weight + gain
            continue
        if limits.n_options[row] > 1:
            option = limits.option[row] if is_own else int(uniform(stream) * limits.n_options[row])
            log_weight += math.log(limits.n_options[row])
        elif limits.n_options[row] == 1:
            option = 0
        low, high, tie = limits.low[row, option], limits.high[row, option], limits.tie[row, option]
        for back in range(1, tie + 1):
            low = max(low, current[row - back] + shifts[j + back])
        if tie < 0:
            high = current[row + tie] + shifts[j - tie]
        low, high = (low - mean) / sd, (high - mean) / sd
        mass = mass_between(low, high)
        if not mass > 0.0:
            return -math.inf
        log_weight += math.log(mass)
        shifts[j] = 0.0 if is_own else mean + sd * truncated_normal(stream, low, high) - value
    return log_weight


@leaf_kernel
def _draw_on_curve(
    stream: Stream, curve: Floats, mean: float, sd: float, value: float, is_own: bool
) -> tuple[float, float]:
    """Propose from a normal fit to N(mean, sd²) times a concave `curve`, and weigh the value."""
    left, right = 1, len(OFFSETS) - 3
    while left < right:
        middle = (left + right) // 2
        if _slope(curve, middle) * sd * sd > OFFSETS[middle + 1] - mean:
            left = middle + 1
        else:
            right = middle
    mode = min(max(mean + sd * sd * _slope(curve, left), OFFSETS[left]), OFFSETS[left + 1])
    bend = (_slope(curve, left - 1) - _slope(curve, left)) / (OFFSETS[left] - OFFSETS[left - 1])
    narrow = 1.0 / math.sqrt(1.0 / (sd * sd) + max(bend, 0.0))
    if not is_own:
        value = mode + normal(stream) * (sd if uniform(stream) < _WIDE_SHARE else narrow)
    proposal = np.logaddexp(
        math.log(_WIDE_SHARE) - 0.5 * ((value - mode) / sd) ** 2,
        math.log((1.0 - _WIDE_SHARE) * sd / narrow) - 0.5 * ((value - mode) / narrow) ** 2,
    )
    k = min(max(int((math.asinh(value / _FINEST) + _REACH) / _STEP), 0), len(OFFSETS) - 2)
    density = curve[k] + _slope(curve, k) * (value - OFFSETS[k])
    return value, density - 0.5 * ((value - mean) / sd) ** 2 - proposal


@inline_kernel
def _slope(curve: Floats, k: int) -> float:
    return (curve[k + 1] - curve[k]) / (OFFSETS[k + 1] - OFFSETS[k])
