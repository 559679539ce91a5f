"""The base of the traits whose cells are not plain measurements."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats
from gptem.components.component import Component
from gptem.core import Node
from gptem.data.cells import Cells
from gptem.data.observations import Observations
from gptem.errors import InputError, ModelError
from gptem.likelihoods.cells import CellLikelihood, LatentCells
from gptem.setting_fields import as_texts


class TraitKind(Component, ABC):
    """A kind of column, such as counts, each of whose cells has a latent value that evolves.

    Write `stand_ins`, `predict`, and `log_density` or `bounds`. Their argument `cells` has the name
    of the `trait` and the `values` of its cells, and `cells["effort"]` gives another column. Only
    `predict` is given cells that are missing. Latent values are in your own units, such as log
    counts, with one for each cell; or a row of them, if `columns` names several.

    A kind is a component too. So it can have parameters, which it keeps as attributes and gives
    priors in `parts`, and it describes itself in `methods`.

    Args:
        traits: The columns of the table that are of this kind.
        uses: Other columns that the kind reads, such as an exposure. They are then not traits.
    """

    has_scale = True
    """Whether the cells fix the unit of the latent values. If not, those are not standardized,
    and are reported in their standard deviations at the tips."""

    latent_name = "latent value"
    """What the report calls the value behind a cell."""

    note = ""
    """A sentence or two for the summary and the report, on how to read such a trait's results."""

    compound_name = "compound"
    """The word for a trait of this kind that has several `columns`. It names their table."""

    def __init__(self, *traits: str, uses: Iterable[str] = ()) -> None:
        self.traits, self.uses = traits, tuple(as_texts(uses))

    def columns(self, trait: str) -> tuple[str, ...]:
        """Return the names of the values that evolve for `trait`; by default, just its own."""
        return (trait,)

    def states(self, trait: str) -> tuple[str, ...]:
        """Return the names of the states of `trait`, if its cells 0, 1, … stand for states.

        A missing cell then gets a probability for each state.
        """
        return ()

    @abstractmethod
    def stand_ins(self, cells: Cells) -> Floats:
        """Return a plausible latent value for each of `cells`.

        Chains start from these values, and the trait is standardized by them.
        """

    def bounds(self, cells: Cells) -> tuple[ArrayLike, ArrayLike]:
        """Return the lowest and the highest latent value that each of `cells` allows.

        The two may be equal.
        """
        return -math.inf, math.inf

    def log_density(self, cells: Cells, latent: Floats) -> Floats:
        """Return the log probability, or density, of each of `cells` given its `latent` value."""
        return np.zeros(len(latent))

    def slices(self, cells: Cells, latent: Floats, drops: Floats) -> tuple[Floats, Floats]:
        """Return the interval in which each cell's log density has dropped by at most `drops`.

        The drop is measured from the density of `cells` at `latent`. Write this hook only if
        `log_density` has one peak. The latent values then get `IntervalShift`, which is faster than
        `CladeSlice`.
        """
        raise NotImplementedError

    @abstractmethod
    def predict(self, cells: Cells, latent: Floats, rng: np.random.Generator) -> ArrayLike:
        """Draw what the missing `cells` would hold given their `latent` values, using `rng`."""

    def at_ancestors(self, trait: str, latent: Floats) -> Floats | None:
        """Return what to report for `trait` at ancestors that have these `latent` values.

        With None, the latent values themselves are reported.
        """
        return None

    def simulate_cells(self, cells: Cells, latent: Floats, rng: np.random.Generator) -> ArrayLike:
        """Draw a whole column for `simulate`. `cells`, `latent` and `rng` are as for `predict`.

        By default it calls `predict`.
        """
        return self.predict(cells, latent, rng)

    def describe(self, trait: str) -> str:
        """Return a phrase that says what the correlations of `trait` are correlations of."""
        return f"{type(self).__name__}; its correlations are those of its {self.latent_name}"

    def latent_cells(self, data: Observations, table: Node[Floats]) -> Iterator[CellLikelihood]:
        """Yield the likelihood terms of the cells; by default, a `LatentCells` for each trait.

        Override this to use a term with faster moves.

        Args:
            data: The traits as the model sees them.
            table: A node with the values of all traits. The first term fills its latent values into
                this, and each later term into the `values` of the one before.
        """
        if not (self._writes("bounds") or self._writes("log_density")):
            raise ModelError(
                f"{type(self).__name__} would ignore its cells: write log_density or bounds."
            )
        inputs = [value for value in vars(self).values() if isinstance(value, Node)]
        for trait in self.traits:
            term = self._term(trait, data, table, inputs)
            table = term.values
            yield term

    def _writes(self, hook: str) -> bool:
        return getattr(type(self), hook) is not getattr(TraitKind, hook)

    def _term(
        self, trait: str, data: Observations, table: Node[Floats], inputs: list[Node[Any]]
    ) -> LatentCells:
        columns = data.columns_by_trait[trait]
        centre, scale = data.centre[columns], data.scale[columns]
        seen, has_density = ~np.isnan(table.value[:, columns[0]]), self._writes("log_density")
        # A copy of some bounds says nothing new, but a second count does.
        for row in np.flatnonzero(~seen & ~data.missing[:, columns[0]] & has_density)[:1]:
            raise InputError(
                f"{data.taxa[data.row_taxon[row]]} repeats a cell of {trait} at distance 0 from "
                "another, so the two would share one latent value. Use --residual diagonal."
            )
        cells = data.cells(trait, seen)
        low, high = (
            (np.reshape(end, (-1, len(columns)) if np.ndim(end) else ()) - centre) / scale
            for end in self.bounds(cells)
        )
        on_scale = self, cells, centre, scale
        term = LatentCells(
            table,
            columns,
            *inputs,
            log_densities=partial(_log_densities, *on_scale) if has_density else None,
            low=low,
            high=high,
            slices=partial(_slices, *on_scale) if self._writes("slices") else None,
            name=f"cells of {trait}",
        )
        with np.errstate(all="ignore"):
            first = term.log_densities(term.cells.value.reshape(term.low.shape))
        for k in np.flatnonzero(~np.isfinite(first))[:1]:
            raise InputError(
                f"{type(self).__name__} gives no probability to the value {cells.values[k]:g} of "
                f"{trait} for {data.taxa[data.row_taxon[term.rows[k]]]}. Correct that cell, or "
                "give it a stand-in that bounds and log_density allow."
            )
        return term


def _log_densities(
    kind: TraitKind, cells: Cells, centre: Floats, scale: Floats, latent: Floats
) -> Floats:
    return kind.log_density(cells, centre + scale * latent)


def _slices(
    kind: TraitKind, cells: Cells, centre: Floats, scale: Floats, latent: Floats, drops: Floats
) -> tuple[Floats, Floats]:
    low, high = kind.slices(cells, centre + scale * latent, drops)
    return (low - centre) / scale, (high - centre) / scale
