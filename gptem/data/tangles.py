"""Sets of columns that are bound together by dependences, and what they have lost by that."""

from collections.abc import Mapping, Sequence
from itertools import compress

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.data.dependence import Dependence

_FEWEST_COORDINATES, _MOST_LOST_BY_ALIGNING = 6, 7
_STEEP_RISE = 20  # from the variance along a lost dimension to that along a real one


@attrs.frozen(eq=False)
class Tangle:
    """The `dependences` among the columns with these `names`, whose complete `rows` it has."""

    dependences: Sequence[Dependence]
    names: Sequence[str]
    rows: Floats

    @classmethod
    def of(cls, dependences: Sequence[Dependence], columns: Mapping[str, Floats]) -> "Tangle":
        involved = {name for each in dependences for name in each.columns}
        names = [name for name in columns if name in involved]
        rows = np.column_stack([columns[name] for name in names])
        return cls(dependences, names, rows[~np.isnan(rows).any(axis=1)])

    @property
    def is_centred(self) -> bool:
        """Whether each row adds up to 0."""
        return len(self.names) > 2 and _is_centred(self.rows)

    @property
    def are_coordinates(self) -> bool:
        """Whether the columns are centred along each of several axes, as aligned landmarks are."""
        is_large = len(self.names) >= _FEWEST_COORDINATES
        return is_large and self.is_centred and max(len(self.dependences), self._n_axes) > 1

    def why_coordinates_mislead(self) -> str:
        return (
            f"These {len(self.names):,} columns have lost {self._lost()} dimensions, as Procrustes "
            "coordinates do. Aligning the shapes spreads each landmark's change over all others, "
            "so their graph would show the alignment, whichever of them you left out. Use "
            "distances between landmarks."
        )

    @property
    def _n_axes(self) -> int:
        """How many axes take turns among the columns."""
        return next((n for n in (2, 3) if _is_centred(self.rows[:, ::n])), 1)

    def _lost(self) -> str:
        """Fixing the size of a shape loses a dimension too, though along a curve."""
        n_exact = max(len(self.dependences), self._n_axes)
        if len(self.rows) <= len(self.names) + 1:
            return f"at least {n_exact}"
        variances = np.linalg.eigvalsh(np.cov(self.rows.T))[: _MOST_LOST_BY_ALIGNING + 1]
        rises = np.flatnonzero(variances[1:] > _STEEP_RISE * variances[:-1]) + 1
        return str(max([n_exact, *rises]))


def tangles(dependences: Sequence[Dependence], columns: Mapping[str, Floats]) -> list[Tangle]:
    """Gather the dependences that share a column, and the axes of one set of coordinates."""
    groups: list[list[Dependence]] = []
    for new in dependences:
        is_joined = [any(set(x.columns) & set(new.columns) for x in group) for group in groups]
        joined = [each for group in compress(groups, is_joined) for each in group]
        groups = [*compress(groups, np.logical_not(is_joined)), [*joined, new]]
    found = [Tangle.of(group, columns) for group in groups]
    if axes := [each for tangle in found if tangle.is_centred for each in tangle.dependences]:
        return [Tangle.of(axes, columns), *(tangle for tangle in found if not tangle.is_centred)]
    return found


def _is_centred(rows: Floats) -> bool:
    return len(rows) > 0 and bool(
        np.all(np.abs(rows.sum(axis=1)) < 0.01 * np.abs(rows).sum(axis=1))
    )
