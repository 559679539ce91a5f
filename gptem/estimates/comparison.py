"""Several models of the same cells, ranked by how well they forecast a taxon that is left out."""

from collections.abc import Mapping

import numpy as np

from gptem.arrays import Floats
from gptem.estimates.leave_one_out import LeaveOneOut
from gptem.runs.table import Table

# A smaller difference matters little, and its standard error is unreliable (Sivula et al. 2025).
LEAST_DIFFERENCE, STANDARD_ERRORS = 4.0, 2.0


def shared_taxa(runs: Mapping[str, LeaveOneOut]) -> list[str]:
    """The taxa that every run scores."""
    unscored = {taxon for run in runs.values() for taxon in run.unscored}
    return [taxon for taxon in next(iter(runs.values())).taxa if taxon not in unscored]


def log_densities(run: LeaveOneOut, taxa: list[str]) -> Floats:
    place = {taxon: k for k, taxon in enumerate(run.taxa)}
    return run.table["log_density"][[place[taxon] for taxon in taxa]]


def rank_runs(runs: Mapping[str, LeaveOneOut]) -> Table:
    """A row for each run, the best first, with its difference from that one."""
    taxa = shared_taxa(runs)
    scores = {name: log_densities(run, taxa) for name, run in runs.items()}
    names = sorted(scores, key=lambda name: -scores[name].sum())
    gaps = np.array([scores[name] - scores[names[0]] for name in names])
    # Between models that are nearly the same, Monte Carlo error is much of the difference.
    noise = np.array([runs[name].monte_carlo_error for name in names]) ** 2
    variance = len(taxa) * gaps.var(axis=1, ddof=1) + np.append(0.0, noise[1:] + noise[0])
    difference, error = gaps.sum(axis=1), np.sqrt(variance)
    return Table(
        run=names,
        log_density=[scores[name].sum() for name in names],
        difference=difference,
        standard_error=error,
        clearly_worse=-difference > np.maximum(LEAST_DIFFERENCE, STANDARD_ERRORS * error),
        unreliable=[runs[name].is_unreliable.sum() for name in names],
    )
