"""Cells that are not plain measurements, each with a latent value that evolves."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, Ints, frozen
from gptem.core import Computed, Likelihood, Node, Term
from gptem.core.node import as_node
from gptem.errors import InputError, ModelError
from gptem.parameters.numeric import RealArray


class CellLikelihood(Likelihood):
    """The base of the terms that sample the values behind the observed cells of some columns.

    Attributes:
        cells: The parameter that holds those values, row by row.
        places: Where they lie in the flattened table.
        values: A node for the whole table, with them filled in.
        terms: This term, and the priors of any parameters that it has made.
    """

    def __init__(
        self,
        table: Node[Floats],
        columns: Iterable[int],
        *inputs: Node[Any],
        parameter: str,
        name: str,
    ) -> None:
        self.columns, start = list(columns), table.value
        is_own = np.isin(range(start.shape[1]), self.columns)
        self.places = np.flatnonzero(is_own & ~np.isnan(start))
        self.cells = RealArray(parameter, start.take(self.places), recorded=False)
        self.values = Computed(_filled, table, self.places, self.cells, name="trait values")
        self.terms: list[Term] = [self]
        super().__init__(self.cells, *inputs, name=name)

    def fills(self, table: Node[Floats]) -> bool:
        """Return whether `table` is `values`, or is made from it by filling in other cells."""
        while table is not self.values and getattr(table, "function", None) is _filled:
            table = table.inputs[0]
        return table is self.values


class LatentCells(CellLikelihood):
    """The density of one trait's cells, such as counts, given a latent value for each.

    Give `values` to a Brownian likelihood as its data, and put this term in the model beside it.
    `IntervalShift` or `CladeSlice` moves the latent values. A `TraitKind` does all that for an
    `Analysis`.

    Args:
        table: The values of all traits, or the `values` of another such term. The trait's own are
            where its latent values start, and NaN where its cells are missing.
        columns: The trait's column, or its columns if each cell has several latent values.
        inputs: Any nodes that `log_densities` reads.
        log_densities: A function that is given the latent values of the cells that are not missing,
            and returns the log density of each cell.
        low, high: Bounds on those latent values. Where the two are equal, a value is known.
        slices: For densities with one peak, a function of the latent values and a positive drop for
            each. It returns the two ends at which each log density has dropped by that much.
        name: The term's name in tables and messages.
    """

    def __init__(
        self,
        table: Node[Floats] | ArrayLike,
        columns: int | Iterable[int],
        *inputs: Node[Any],
        log_densities: Callable[[Floats], Floats] | None = None,
        low: ArrayLike = -math.inf,
        high: ArrayLike = math.inf,
        slices: Callable[[Floats, Floats], tuple[Floats, Floats]] | None = None,
        name: str = "cells",
    ) -> None:
        node = table if isinstance(table, Node) else as_node(frozen(table), "rows")
        chosen = sorted(np.atleast_1d(np.array(columns)).tolist())
        super().__init__(node, chosen, *inputs, parameter=f"{name} (latent)", name=name)
        is_seen = ~np.isnan(node.value[:, chosen])
        if np.any(is_seen != is_seen[:, :1]):
            raise InputError(f"The columns of {name!r} must be missing in the same rows.")
        self.rows = np.flatnonzero(is_seen[:, 0])
        """The rows of the table whose cell is not missing."""
        self._log_densities, shape = log_densities, (len(self.rows), len(chosen))
        self._slices, self.has_density = slices, log_densities is not None
        self.has_intervals = len(chosen) == 1 and (slices is not None or not self.has_density)
        """Whether `draw_intervals` can be used."""
        self.low, self.high = (
            np.broadcast_to(np.reshape(end, (-1, len(chosen)) if np.ndim(end) else ()), shape)
            for end in (low, high)
        )
        with np.errstate(all="ignore"):
            first = self.log_densities(self.cells.value.reshape(shape))
        if np.shape(first) != shape[:1]:
            raise ModelError(f"{name!r} must give one log density for each cell.")

    def log_densities(self, latent: Floats) -> Floats:
        """Return the log density of each cell, for `latent` values shaped (cell, column)."""
        is_inside = np.all((self.low <= latent) & (latent <= self.high), axis=1)
        if self._log_densities is None:
            return np.where(is_inside, 0.0, -math.inf)
        densities = self._log_densities(latent if latent.shape[1] > 1 else latent[:, 0])
        return np.where(is_inside, densities, -math.inf) if np.ndim(densities) else densities

    def draw_intervals(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw an interval around each latent value, inside which this term counts as flat.

        Each interval is the slice at a height that `rng` draws uniformly below the cell's density
        (Damien, Wakefield and Walker 1999). Without a density, the intervals are simply the bounds.
        """
        low, high, latent = self.low[:, 0], self.high[:, 0], self.cells.value
        if self._slices is None:
            return low, high
        start, end = self._slices(latent, rng.standard_exponential(len(latent)))
        # Rounding must not leave a value outside its own slice.
        return np.clip(start, low, latent), np.clip(end, latent, high)

    def log_density(self) -> float:
        with np.errstate(over="ignore"):  # a proposal far out is simply rejected
            return float(self.log_densities(self.cells.value.reshape(self.low.shape)).sum())


def _filled(table: Floats, places: Ints, cells: Floats) -> Floats:
    values = table.copy()
    values.put(places, cells)
    return values
