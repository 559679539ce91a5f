"""Making simulated measurements and states less exact: cutting them off, or giving ranges."""

import math
from collections.abc import Collection, Iterator, Sequence

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.data.details import BOUNDS, STATES, CellDetails, stand_ins
from gptem.data.readers.tables.traits import find_columns
from gptem.data.table import TraitTable
from gptem.errors import InputError

_SHARE = 1 / 3


def coarsened(
    table: TraitTable,
    floor: Sequence[str],
    ceiling: Sequence[str],
    uncertain: Sequence[str],
    measured: Sequence[str],
    rng: np.random.Generator,
) -> TraitTable:
    """Cut off a third of the values of each `floor` or `ceiling`, and blur a third of the cells.

    An `uncertain` measurement gives only its quarter of the range. An uncertain state is one of a
    pair. Neither choice depends on the true value, so the analysis may ignore how it was made.
    """
    values, details = table.values.copy(), []
    n_states = {t.name: len(t.states) for t in table.discrete if len(t.states) > 2}

    def columns(
        flag: str, names: Sequence[str], allowed: Collection[str]
    ) -> Iterator[tuple[str, Floats]]:
        for j in find_columns(names, table.traits, "the simulation", flag):
            if table.traits[j] not in allowed:
                others = "" if allowed is measured else ", or more than two states"
                raise InputError(
                    f"{flag} names {table.traits[j]}, but needs a measurement{others}."
                )
            yield table.traits[j], values[:, j]

    for _, column in columns("--floor", floor, measured):
        np.maximum(column, np.nanquantile(column, _SHARE), out=column)
    for _, column in columns("--ceiling", ceiling, measured):
        np.minimum(column, np.nanquantile(column, 1 - _SHARE), out=column)
    for name, column in columns("--uncertain", uncertain, [*measured, *n_states]):
        if name in n_states:
            details.append(_blur_states(name, column, n_states[name], rng))
        else:
            details.append(_blur_numbers(name, column, rng))
    return attrs.evolve(table, values=values, details=[x for x in details if x.is_vague.any()])


def _blur_numbers(name: str, column: Floats, rng: np.random.Generator) -> CellDetails:
    """Put stand-ins into `column`, and return its bounds."""
    cuts = np.array([-math.inf, *np.unique(np.nanquantile(column, [0.25, 0.5, 0.75])), math.inf])
    is_vague = (rng.random(len(column)) < _SHARE) & ~np.isnan(column)
    above = np.searchsorted(cuts, column[is_vague])
    low, high = column.copy(), column.copy()
    low[is_vague], high[is_vague] = cuts[above - 1], cuts[above]
    column[is_vague] = stand_ins(low, high)[is_vague]
    return CellDetails(name, BOUNDS, {"low": low, "high": high})


def _blur_states(name: str, codes: Floats, n_states: int, rng: np.random.Generator) -> CellDetails:
    """Put each pair's first state into `codes`, and return the pairs."""
    pairs = np.sort(rng.random((len(codes), n_states)).argsort(axis=1)[:, :2])
    is_vague = np.any(pairs == codes[:, None], axis=1) & (
        rng.random(len(codes)) < _SHARE * n_states / 2
    )
    codes[is_vague] = pairs[is_vague, 0]
    return CellDetails(name, STATES, {"possible": np.sum(2.0**pairs, axis=1) * is_vague})
