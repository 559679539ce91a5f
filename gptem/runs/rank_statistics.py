"""ESS and R-hat of one quantity's draws, shaped (chain, draw), after Vehtari et al. (2021).

The tests compare both with ArviZ. It is not used here, because it takes longer to import than a
small analysis takes to run.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from gptem.arrays import Floats


def bulk_ess(draws: Floats) -> float:
    """Return the effective sample size of the rank-normalized draws.

    Autocorrelations are summed in pairs, for as long as the pairs stay positive (Geyer 1992).
    """
    scores = _normal_scores(_halves(draws))
    n = scores.shape[1]
    if not np.ptp(scores):
        return scores.size
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 ** (2 * n).bit_length())
    covariance = np.fft.irfft(np.mean(np.abs(spectrum) ** 2, axis=0))[:n] / n
    within, total = _variances(scores)
    correlation = np.append(1.0, 1 - (within - covariance[1:]) / total)

    pairs = correlation[: (n - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    end = np.argmax(np.append(pairs[:-1] <= 0, True))
    last = correlation[2 * end] if pairs[end] >= 0 else max(correlation[2 * end], 0.0)
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() + last - 1
    return float(scores.size / max(time, 1 / math.log10(scores.size)))


def split_r_hat(draws: Floats) -> float:
    """Return the larger of two split R-hats: for the chains' locations, and for their spreads."""
    halves = _halves(draws)
    views = halves, np.abs(halves - np.median(halves))
    variances = (_variances(_normal_scores(view)) for view in views)
    return max(math.sqrt(total / within) for within, total in variances)


def mean_ranks(draws: Floats) -> Floats:
    """Return each draw's rank among all the draws, counting from 1. Ties share their mean rank."""
    _, place, ties = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    return (np.cumsum(ties) - (ties - 1) / 2)[place].reshape(draws.shape)


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _variances(chains: Floats) -> tuple[np.float64, np.float64]:
    """Return the mean variance within a chain, and the posterior variance from all chains."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1)


def _normal_scores(draws: Floats) -> Floats:
    return _quantiles(draws.size)[(2 * mean_ranks(draws) - 2).astype(int)]


@lru_cache(maxsize=4)
def _quantiles(n: int) -> Floats:
    """Normal quantiles for the ranks 1, 1½, 2, … n, with Blom's offset."""
    shares = (np.linspace(1, n, 2 * n - 1) - 3 / 8) / (n + 1 / 4)
    return np.array(list(map(NormalDist().inv_cdf, shares.tolist())))
