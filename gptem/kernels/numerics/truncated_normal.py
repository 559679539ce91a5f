"""The standard normal distribution on an interval."""

import math

from gptem.kernels.compile import inline_kernel, leaf_kernel
from gptem.kernels.numerics.random import Stream, normal, uniform

# These choose the proposal that wastes the fewest tries: uniform for an interval narrower than
# _WIDE, exponential for one that starts beyond _TAIL, and otherwise normal.
_WIDE, _TAIL = 1.5, 0.35
_ROOT_HALF, _ROOT_TWO_PI = math.sqrt(0.5), math.sqrt(2.0 * math.pi)


@inline_kernel
def truncated_normal(stream: Stream, low: float, high: float) -> float:
    """Draw a standard normal number between `low` and `high`.

    The method is rejection from a uniform, a normal or an exponential proposal (Robert 1995).
    """
    sign = 1.0
    if low + high < 0.0:  # mirror, so that the end nearer to 0 is the lower one
        sign, low, high = -1.0, -high, -low
    nearest = max(low, 0.0)
    if (high - low) * max(nearest, 1.0) < _WIDE:
        while True:
            x = low + (high - low) * uniform(stream)
            u, drop = uniform(stream), 0.5 * (x - nearest) * (x + nearest)
            if u < 1.0 - drop or u < math.exp(-drop):
                return sign * x
    if low < _TAIL:
        while True:
            x = abs(normal(stream)) if low >= 0.0 else normal(stream)
            if low < x < high:
                return sign * x
    rate = 0.5 * (low + math.sqrt(low * low + 4.0))
    while True:
        excess = -math.log(uniform(stream)) / rate
        if excess < high - low and uniform(stream) < math.exp(-0.5 * (excess - 1.0 / rate) ** 2):
            return sign * (low + excess)


@inline_kernel
def mass_between(low: float, high: float) -> float:
    """Return Φ(high) − Φ(low), computed in the tail where the subtraction is more accurate."""
    if low + high < 0.0:
        low, high = -high, -low
    return 0.5 * (math.erfc(low * _ROOT_HALF) - math.erfc(high * _ROOT_HALF))


@leaf_kernel
def quantile_between(low: float, high: float, below: float, above: float) -> float:
    """Return the point with the mass `below` between it and `low`, and `above` up to `high`."""
    left, right = mass_between(-math.inf, low) + below, mass_between(high, math.inf) + above
    tail = min(left, right)
    # Start within 0.003 (Abramowitz and Stegun 1964, 26.2.22), and refine by Halley's method.
    x = math.sqrt(-2.0 * math.log(tail)) if tail > 0.0 else math.nan
    x -= (2.30753 + 0.27061 * x) / (1.0 + x * (0.99229 + 0.04481 * x))
    for _ in range(3 if x > 4.0 else 2):
        step = (0.5 * math.erfc(x * _ROOT_HALF) - tail) * math.exp(0.5 * x * x) * _ROOT_TWO_PI
        x += step / (1.0 - 0.5 * x * step)
    return x if right < left else -x
