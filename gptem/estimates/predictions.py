"""What the cells of traits that are not plain measurements would hold, given latent values."""

from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from gptem.arrays import Floats, Ints
from gptem.components.replay import completed_rows, restore, spaced_draws
from gptem.components.trait_model import TraitModel
from gptem.data.cells import Cells
from gptem.errors import ModelError
from gptem.estimates.nodes import as_observed, draw_all_nodes
from gptem.runs.draws import StoredRun


@attrs.frozen
class States:
    """A trait of the table whose cells are states, and the names of those."""

    name: str
    states: tuple[str, ...]
    is_ordered: bool


def traits_with_states(model: TraitModel) -> tuple[States, ...]:
    """The traits whose cells are states. Those are in order if one latent value gives them."""
    data = model.data
    return tuple(
        States(trait, states, model.kinds[trait].columns(trait) == (trait,))
        for trait in data.columns_by_trait
        if (states := data.states(trait))
    )


def predict(
    model: TraitModel, trait: str, values: Floats, rows: Ints | None, rng: np.random.Generator
) -> Floats:
    """Draw a cell for each row of `values`, which are on the model's scale; NaN if it has a gap.

    `rows` say which of the table's rows those are. Ancestors have none.
    """
    data, kind = model.data, model.kinds[trait]
    latent = (data.centre + data.scale * values)[:, data.columns_of(trait)]
    is_known = ~np.isnan(latent).any(axis=1)
    if rows is None:
        blank = np.full(is_known.sum(), np.nan)
        cells = Cells(trait, blank, dict.fromkeys(kind.uses, blank))
    else:
        for name in kind.uses:
            is_known &= ~np.isnan(data.table[name][rows])
        cells = data.cells(trait, rows[is_known])
    found = np.full(len(values), np.nan)
    if is_known.any():
        given = latent[is_known] if latent.shape[1] > 1 else latent[is_known, 0]
        if np.shape(drawn := kind.predict(cells, given, rng)) != (len(given),):
            raise ModelError(f"{type(kind).__name__}.predict must give one number for each cell.")
        found[is_known] = drawn
    return found


def draws_of_rows(
    run: StoredRun, model: TraitModel, most: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """All rows without gaps, at up to `most` draws. The model holds each draw in its turn."""
    data = model.data
    is_sampled = model.sampled[data.row_taxon]
    for draw in spaced_draws(run, most):
        restore(model, draw)
        rows = np.empty(data.values.shape)
        rows[is_sampled] = completed_rows(model, draw)
        if not is_sampled.all():
            nodes = draw_all_nodes(model, draw, np.arange(len(model.whole_tree.value.parent)), rng)
            rows[~is_sampled] = as_observed(model, draw, nodes, rng)[data.row_taxon[~is_sampled]]
        yield rows


def missing_rows(model: TraitModel, traits: Iterable[str]) -> dict[str, Ints]:
    """For each of these traits that has any, the rows that lack it or give only a range."""
    data = model.data
    found = {t: np.flatnonzero(np.isnan(data.table[t]) | data.is_vague(t)) for t in traits}
    return {trait: rows for trait, rows in found.items() if len(rows)}
