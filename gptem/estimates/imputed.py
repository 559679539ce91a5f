"""Estimates of the missing cells, in the user's units."""

from collections.abc import Iterator

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.components.replay import restore, spaced_draws
from gptem.components.trait_model import TraitModel
from gptem.data.observations import Observations
from gptem.estimates.nodes import as_observed, draw_all_nodes, summarize_nodes
from gptem.estimates.predictions import draws_of_rows, missing_rows, predict
from gptem.runs import diagnostics
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

_CELLS_AT_A_TIME = 10_000
_MOST_PREDICTIONS = 4_000_000
_FEWEST_DRAWS, _MOST_DRAWS = 400, 4_000


def estimate_missing(run: StoredRun, model: TraitModel) -> Table:
    """The mean, 95% HPD interval and median of each number that is missing or only bounded.

    They include any residual. With heavy tails, a mean can lie outside its own interval.
    """
    data = model.data
    found = [_measurements(run, model), *_other_kinds(run, model)]
    rows, columns, estimates = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    order = np.lexsort((columns, rows))
    mean, low, high, median = estimates[:, order]
    return Table(
        taxon=np.array(data.taxa)[data.row_taxon[rows[order]]],
        trait=np.array(data.owners)[columns[order]],
        mean=mean,
        low=low,
        high=high,
        median=median,
    )


def _measurements(run: StoredRun, model: TraitModel) -> tuple[Ints, Ints, Floats]:
    """The row and the column of each missing plain measurement, and its four estimates."""
    data = model.data
    rows, traits = np.nonzero(data.missing & ~data.is_latent)
    taxa = data.row_taxon[rows]
    estimates, is_sampled = np.empty((4, len(rows))), model.sampled[taxa]
    estimates[:, is_sampled] = _from_snapshots(run, model.process.data)
    if not is_sampled.all():
        place = (~model.sampled).cumsum()[taxa[~is_sampled]] - 1
        estimates[:, ~is_sampled] = _predicted(run, model)[:, place, traits[~is_sampled]]
    return rows, traits, estimates * data.scale[traits] + data.centre[traits]


def _other_kinds(run: StoredRun, model: TraitModel) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The rows, columns and estimates of the gaps of each trait whose kind predicts numbers."""
    data, rng = model.data, np.random.default_rng(run.manifest["schedule"]["seed"])
    gaps = missing_rows(model, (trait for trait in model.kinds if not data.states(trait)))
    drawn: dict[str, list[Floats]] = {trait: [] for trait in gaps}
    for values in draws_of_rows(run, model, _affordable(model), rng) if gaps else ():
        for trait, rows in gaps.items():
            drawn[trait].append(predict(model, trait, values[rows], rows, rng))
    for trait, rows in gaps.items():
        estimates = summarize_nodes(np.transpose(drawn[trait])[:, None])[..., 0]
        yield rows, np.full(len(rows), data.columns_of(trait).start), estimates


def _affordable(model: TraitModel) -> int:
    """How many draws to predict from."""
    most = _MOST_PREDICTIONS // (len(model.sampled) * len(model.data.traits))
    return int(np.clip(most, _FEWEST_DRAWS, _MOST_DRAWS))


def _from_snapshots(run: StoredRun, data: Observations) -> Floats:
    rows, traits = np.nonzero(data.missing & ~data.is_latent)
    has_individuals = "individual_values" in (run.snapshots[0].dtype.names or ())
    field = "individual_values" if has_individuals else "tip_values"
    source = rows if has_individuals else data.row_taxon[rows]
    estimates = np.empty((4, len(rows)))
    for start in range(0, len(rows), _CELLS_AT_A_TIME):
        cells = slice(start, start + _CELLS_AT_A_TIME)
        draws = np.concatenate([s[field][:, source[cells], traits[cells]] for s in run.snapshots])
        estimates[:, cells] = (
            draws.mean(axis=0, dtype=float),
            *diagnostics.hpd_and_median(draws[None]),
        )
    return estimates


def _predicted(run: StoredRun, model: TraitModel) -> Floats:
    """Estimates for the taxa without data, which the chains left out; NaN if they have no mean."""
    blank, p = np.flatnonzero(~model.sampled), len(model.data.traits)
    draws = list(spaced_draws(run, _affordable(model)))
    rng = np.random.default_rng(run.manifest["schedule"]["seed"])
    values = np.empty((len(blank), p, len(draws)), dtype=np.float32)
    for k, draw in enumerate(draws):
        restore(model, draw)
        order = np.arange(len(model.whole_tree.value.parent))
        nodes = draw_all_nodes(model, draw, order, rng)
        values[:, :, k] = as_observed(model, draw, nodes, rng)[blank]
    return summarize_nodes(values)
