"""Integrating out of each taxon's density what is its alone: its rate and its latent values."""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.cells.integration import Limits, particle
from gptem.kernels.compile import kernel, leaf_kernel
from gptem.kernels.numerics.linalg import cholesky, solve_lower
from gptem.kernels.numerics.random import Stream

_LOWEST, _SPACING = -15.0, 0.02
LOG_RATES = np.arange(_LOWEST, 30.0, _SPACING)
"""Where the prior density of a log rate is tabulated."""

_NEGLIGIBLE = 12.0
_PARTICLES, _PARTICLES_A_RATE = 16, 3


class Forecasts(NamedTuple):
    """Each taxon's log density given all the others, as its own parts change.

    Multiply its rate by ρ, and shift its latent values by δ. With v = 1 + (ρ − 1) `share`, that log
    density is a constant − ½ Σ [log v + (`miss` + `pull`ᵀδ)² / v] − `slope`ᵀδ − ½ δᵀ `bend` δ. The
    last two terms come from the differences among its rows.
    """

    miss: Floats
    share: Floats
    starts: Ints
    """Where each taxon's latent values start among the rows of the next four arrays."""
    current: Floats
    pull: Floats
    slope: Floats
    bend: Floats


@kernel
def integrate_own_parts(
    stream: Stream,
    forecasts: Forecasts,
    limits: Limits,
    curves: Floats,
    log_rates: Floats,
    log_prior: Floats,
    step: float,
) -> Floats:
    """Return each taxon's log density without that constant. `log_prior` is empty without rates.

    The log rate is summed over a lattice that passes through the chain's own. Its reciprocal is
    then unbiased for any `step`, and the sum is all but exact for a small one.
    """
    result, most = np.empty(len(forecasts.miss)), forecasts.bend.shape[1]
    work = np.empty((most + 2, most))
    for taxon in range(len(result)):
        count = _PARTICLES_A_RATE if len(log_prior) else _PARTICLES
        total = _at_rate(stream, forecasts, limits, curves, taxon, 0.0, count, work)
        if len(log_prior):
            total = best = total + _interpolate(log_prior, log_rates[taxon])
            for direction in (-step, step):
                change, term = direction, best
                while term > best - _NEGLIGIBLE:
                    term = _interpolate(log_prior, log_rates[taxon] + change)
                    term += _at_rate(stream, forecasts, limits, curves, taxon, change, count, work)
                    total, best = np.logaddexp(total, term), max(best, term)
                    change += direction
            total += math.log(step)
        result[taxon] = total
    return result


@leaf_kernel
def _interpolate(log_prior: Floats, log_rate: float) -> float:
    place = (log_rate - _LOWEST) / _SPACING
    if not 0 <= place < len(log_prior) - 1:
        return -math.inf
    k = int(place)
    return log_prior[k] + (place - k) * (log_prior[k + 1] - log_prior[k])


@leaf_kernel
def _at_rate(
    stream: Stream,
    forecasts: Forecasts,
    limits: Limits,
    curves: Floats,
    taxon: int,
    log_factor: float,
    n_particles: int,
    work: Floats,
) -> float:
    """The log density at another rate, with the latent values integrated out."""
    first, last = forecasts.starts[taxon], forecasts.starts[taxon + 1] - 1
    n, factor, total = last + 1 - first, math.exp(log_factor), 0.0
    lower, centre, shifts = work[2:], work[0], work[1, :n]
    for i in range(n):
        centre[i] = forecasts.slope[last - i]
        for j in range(i + 1):
            lower[i, j] = forecasts.bend[last - i, n - 1 - j]
    for a in range(forecasts.miss.shape[1]):
        miss, share = forecasts.miss[taxon, a], forecasts.share[taxon, a]
        variance = 1.0 - share + factor * share
        total -= 0.5 * (math.log(variance) + miss * miss / variance)
        for i in range(n):
            scaled = forecasts.pull[last - i, a] / variance
            centre[i] += scaled * miss
            for j in range(i + 1):
                lower[i, j] += scaled * forecasts.pull[last - j, a]
    if n == 0:
        return total

    cholesky(lower, n)
    solve_lower(lower, centre, n)
    for i in range(n):
        total += 0.5 * (centre[i] ** 2 + math.log(2.0 * math.pi)) - math.log(lower[i, i])
    weights = -math.inf
    for k in range(n_particles):
        is_own = k == 0 and log_factor == 0.0
        values = forecasts.current
        weight = particle(stream, limits, curves, values, first, lower, centre, shifts, is_own)
        weights = np.logaddexp(weights, weight)
    return total + weights - math.log(n_particles)
