"""Estimates of the missing cells, in the user's units."""

import numpy as np

from gptem.data.observations import Observations
from gptem.runs import diagnostics
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

_CELLS_AT_A_TIME = 10_000


def estimate_missing(run: StoredRun, data: Observations) -> Table:
    """The mean and 95% HPD interval of each missing cell. With a residual, they include it."""
    rows, traits = np.nonzero(data.missing)
    taxa = data.row_taxon[rows]
    has_individuals = "individual_values" in (run.snapshots[0].dtype.names or ())
    field, source = ("individual_values", rows) if has_individuals else ("tip_values", taxa)
    estimates = np.empty((3, len(rows)))
    for start in range(0, len(rows), _CELLS_AT_A_TIME):
        cells = slice(start, start + _CELLS_AT_A_TIME)
        draws = np.concatenate([s[field][:, source[cells], traits[cells]] for s in run.snapshots])
        estimates[:, cells] = draws.mean(axis=0, dtype=float), *diagnostics.hpd(draws[None])
    mean, low, high = estimates * data.scale[traits] + data.centre[traits]
    return Table(
        taxon=np.array(data.taxa)[taxa],
        trait=np.array(data.traits)[traits],
        mean=mean,
        low=low,
        high=high,
    )
