"""The traits of each taxon, as the colours beside a tree."""

import math

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from gptem.arrays import Array, Bools, Floats, Ints
from gptem.estimates.on_tree import TreeEstimates
from gptem.estimates.predictions import States, traits_with_states
from gptem.reporting.plots.states import state_colours

_COLOUR_RANGE = 2.5  # standard deviations


def score_colours() -> ScalarMappable:
    return ScalarMappable(Normalize(-_COLOUR_RANGE, _COLOUR_RANGE), "viridis")


def cell_values(result: TreeEstimates, shown: Bools) -> tuple[Floats, Bools]:
    """Each taxon's standard scores and codes of states, and which of them were never observed."""
    data, traits = result.data, tuple(result.data.columns_by_trait)
    table = np.column_stack([np.where(data.is_vague(x), np.nan, data.table[x]) for x in traits])
    shape = len(data.taxa), len(traits)
    row, column = np.nonzero(~np.isnan(table))
    values = _cell_means(data.row_taxon[row], column, table[row, column], shape)
    imputed = np.isnan(values) & shown[:, None]
    given = np.where(np.isnan(values).all(axis=0), 0.0, values)  # a trait may have only ranges
    centre, scale = np.nanmean(given, axis=0), np.nanstd(given, axis=0)
    for trait in traits_with_states(result.model):
        j = traits.index(trait.name)
        centre[j], scale[j], seen = 0.0, 1.0, ~np.isnan(table[:, j])
        counts = np.zeros((len(values), len(trait.states)))
        np.add.at(counts, (data.row_taxon[seen], table[seen, j].astype(int)), 1)
        if imputed[:, j].any() and "imputed" not in result.left_out:
            counts[imputed[:, j]] = _probabilities(result, trait)[imputed[:, j]]
        values[:, j] = np.where(counts.sum(axis=1) > 0, counts.argmax(axis=1), np.nan)
    if "imputed" in result.left_out:
        imputed[:] = False  # those cells stay blank
    elif (imputed & np.isnan(values)).any() and (cells := result.imputed).n_rows:
        row, column = _places(cells["taxon"], result.data.taxa), _places(cells["trait"], traits)
        medians = _cell_means(row, column, cells["median"], shape)
        values = np.where(imputed & np.isnan(values), medians, values)
    return (values[shown] - centre) / np.where(scale > 0, scale, 1.0), imputed[shown]


def cell_colours(result: TreeEstimates, values: Floats, starts: Ints) -> Floats:
    """The colours of the groups of taxa that begin at `starts`. A group's states are mixed."""
    sizes = np.diff(starts, append=len(values))[:, None]
    colours = score_colours().to_rgba(np.add.reduceat(values, starts) / sizes)
    for trait in traits_with_states(result.model):
        j = list(result.data.columns_by_trait).index(trait.name)
        palette = np.vstack([state_colours(trait), np.ones(4)])
        each = palette[np.nan_to_num(values[:, j], nan=-1).astype(int)]
        colours[:, j] = np.clip(np.add.reduceat(each, starts) / sizes, 0, 1)
    return colours


def _probabilities(result: TreeEstimates, trait: States) -> Floats:
    table, found = result.imputed_states, np.zeros((len(result.data.taxa), len(trait.states)))
    assert table is not None
    own = table["trait"] == trait.name
    cells = (
        _places(table["taxon"][own], result.data.taxa),
        _places(table["state"][own], trait.states),
    )
    np.add.at(found, cells, table["probability"][own])
    return found


def _places(names: Array, among: tuple[str, ...]) -> Ints:
    index = {name: k for k, name in enumerate(among)}
    return np.array([index[name] for name in names.tolist()])


def _cell_means(row: Ints, column: Ints, values: Floats, shape: tuple[int, int]) -> Floats:
    cell, size = row * shape[1] + column, math.prod(shape)
    counts = np.bincount(cell, minlength=size)
    return (np.bincount(cell, values, size) / np.where(counts, counts, np.nan)).reshape(shape)
