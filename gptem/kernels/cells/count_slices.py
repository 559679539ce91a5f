"""The interval of latent values in which a count's likelihood stays above some level.

The log likelihood is concave, so Newton's method finds each end from any start on its side.
"""

import math

from gptem.arrays import Floats
from gptem.kernels.compile import inline_kernel, leaf_kernel

_MOST_STEPS, _TOLERANCE = 200, 1e-12


@leaf_kernel
def fill_slices(
    counts: Floats,
    sizes: Floats,
    is_binomial: bool,
    latent: Floats,
    drops: Floats,
    low: Floats,
    high: Floats,
) -> None:
    """Find where each log likelihood is `drops` below what it is at `latent`.

    A count is Poisson with mean size × exp(latent), or binomial in `size` trials with log odds
    `latent`.
    """
    for k in range(len(counts)):
        count, size, x, drop = counts[k], sizes[k], latent[k], drops[k]
        if count == 0.0:
            low[k], high[k] = -math.inf, _end_for_none(x, drop / size, is_binomial)
        elif is_binomial and count == size:
            low[k], high[k] = -_end_for_none(-x, drop / size, True), math.inf
        else:
            share = count / size if is_binomial else 0.0
            peak = math.log(count / size / (1.0 - share))
            depth = drop + _fall(x - peak, count, size, share)[0]
            # Where a parabola would fall that far, moved towards where each tail does.
            scaled = depth / (count * (1.0 - share))
            reach = scaled + math.sqrt(2.0 * scaled)
            low[k] = peak + _solve(-reach, depth, count, size, share)
            high[k] = peak + _solve(math.log1p(reach), depth, count, size, share)


@inline_kernel
def _end_for_none(x: float, drop: float, is_binomial: bool) -> float:
    """The upper end for a count of 0, given the drop for each unit of size."""
    if is_binomial:
        return math.log(math.exp(x + drop) + math.expm1(drop))
    return math.log(math.exp(x) + drop)


@inline_kernel
def _fall(t: float, count: float, size: float, share: float) -> tuple[float, float]:
    """How far the log likelihood has fallen at a distance t from its peak, and the slope of that.

    `share` is the proportion of cases, or 0 for a Poisson count.
    """
    growth = math.expm1(t)
    if share == 0.0:
        return count * (growth - t), count * growth
    slope = count * (1.0 - share) * growth / (1.0 + share * growth)
    return size * math.log1p(share * growth) - count * t, slope


@leaf_kernel
def _solve(t: float, depth: float, count: float, size: float, share: float) -> float:
    for _ in range(_MOST_STEPS):
        fall, slope = _fall(t, count, size, share)
        step = (fall - depth) / slope
        t -= step
        if not step * step > _TOLERANCE * t * t:  # the next step would be the square of this one
            break
    return t
