"""Diagnostics and intervals for arrays of draws shaped (chain, draw, ...)."""

import warnings
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array, Floats
from gptem.runs.rank_statistics import bulk_ess, split_r_hat

TARGET_ESS = 500
TARGET_R_HAT = 1.01
TARGET_EDGE_ERROR = 0.02
_FEWEST_DRAWS = 8


def ess(draws: Array) -> Floats:
    """Return the bulk effective sample size (Vehtari et al. 2021).

    It is NaN for a quantity that is constant or has very few draws.
    """
    return _for_varying(bulk_ess, draws)


def r_hat(draws: Array) -> Floats:
    """Return the rank-normalized split R-hat. A single chain's four quarters are compared."""
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = draws[0, : 2 * half].reshape(2, half, *draws.shape[2:])
    return _for_varying(split_r_hat, draws)


def hpd(draws: Array, probability: float = 0.95) -> tuple[Floats, Floats]:
    """The ends of the shortest interval that holds this share of the draws."""
    return hpd_and_median(draws, probability)[:2]


def hpd_and_median(draws: Array, probability: float = 0.95) -> tuple[Floats, Floats, Floats]:
    """The ends of the `hpd` interval, and the median, from one sorting of the draws."""
    pooled = np.moveaxis(draws.reshape(len(draws) * draws.shape[1], *draws.shape[2:]), 0, -1)
    if (n := pooled.shape[-1]) < 2 or pooled.size == 0:
        return pooled[..., 0], pooled[..., 0], pooled[..., 0]
    ordered, span = np.sort(pooled), int(probability * n)
    start = np.argmin(ordered[..., span:] - ordered[..., : -span or None], axis=-1, keepdims=True)
    ends = np.take_along_axis(ordered, start + np.array([0, span]), axis=-1).astype(float)
    return (
        ends[..., 0],
        ends[..., 1],
        ordered[..., [(n - 1) // 2, n // 2]].mean(axis=-1, dtype=float),
    )


@attrs.frozen
class Convergence:
    """The worst diagnostics among some quantities. Constant ones are left out."""

    min_ess: float
    max_r_hat: float
    is_stuck: bool = False
    """Whether some parameter of the model never moved, which the diagnostics cannot show."""
    max_edge_mcse: float = 0.0

    @classmethod
    def of(
        cls, ess: Floats, r_hat: Floats, is_stuck: bool = False, edge_mcse: ArrayLike = ()
    ) -> "Convergence":
        return cls(
            float(np.fmin.reduce(ess, initial=np.nan)),
            float(np.fmax.reduce(r_hat, initial=np.nan)),
            is_stuck,
            float(np.fmax.reduce(np.asarray(edge_mcse, dtype=float), initial=0.0)),
        )

    @property
    def converged(self) -> bool:
        is_precise = self.min_ess >= TARGET_ESS and self.max_edge_mcse <= TARGET_EDGE_ERROR
        return is_precise and self.max_r_hat <= TARGET_R_HAT and not self.is_stuck


def shortfall(draws: Array) -> float:
    """Return 0 if every quantity meets the targets for ESS and R-hat, and otherwise 1 or more.

    That is a rough guess at how many times as long the run must be. Quantities are checked in
    batches, and the first batch that fails ends the work, so the guess errs on the low side.
    """
    columns = draws.reshape(*draws.shape[:2], -1)
    for start in range(0, columns.shape[2], 50):
        some = columns[:, :, start : start + 50]
        if (smallest := np.fmin.reduce(ess(some))) < TARGET_ESS:
            return TARGET_ESS / float(smallest)
        if np.any(r_hat(some) > TARGET_R_HAT):
            return 1.0
    return 0.0


def _for_varying(diagnostic: Callable[[Floats], float], draws: Array) -> Floats:
    columns = draws.reshape(*draws.shape[:2], int(np.prod(draws.shape[2:])))
    result = np.full(columns.shape[2], np.nan)
    if draws.shape[1] >= _FEWEST_DRAWS:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            for k in range(len(result)):
                column = columns[:, :, k].astype(float)
                if np.ptp(column) > 0:
                    result[k] = diagnostic(column)
    return result.reshape(draws.shape[2:])
