"""The truth from which a study simulates."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array, Bools, Floats
from gptem.data import Dataset, TraitTable, read_tree
from gptem.data.observations import Observations
from gptem.errors import InputError
from gptem.matrices import correlations, pair_entries
from gptem.simulation import Simulation, as_precision, simulate

PAIR_CLASSES = ("no edge, uncorrelated", "no edge, correlated", "edge")

# Inverting a matrix turns a true 0 into about this much.
_ROUNDING = 1e-12


@attrs.frozen(eq=False)
class Scenario:
    """The true model of a study. Each property has an entry for each scored pair of traits."""

    name: str
    options: Mapping[str, Any]
    """The keyword arguments for `simulate`."""
    matrix: TraitTable
    """The true K, with the names and in the form that an analysis reports."""
    is_scored: Bools
    """Whether each pair is scored. Pairs within a nominal trait are not: their edges are fixed."""

    @classmethod
    def of(
        cls, truth: str | ArrayLike | TraitTable, n_taxa: int | None, tree: object, **discrete: Any
    ) -> "Scenario":
        matrix, traits, usual_size = as_precision(truth)
        options: dict[str, Any] = {
            **discrete,
            "precision": TraitTable(traits, traits, matrix),
            "n_taxa": usual_size if n_taxa is None and tree is None else n_taxa,
            "tree": None if tree is None else read_tree(tree),
        }
        example = simulate(**options, seed=0)
        table, rows = example.traits, range(example.tree.n_tips)
        if len(table.traits) < 2:
            raise InputError("A study needs at least two traits.")
        dataset = Dataset(table.taxa, table.traits, table.values, rows, discrete=table.discrete)
        data = Observations.of(dataset, standardize=False)
        return cls(
            truth if isinstance(truth, str) else "custom",
            options,
            TraitTable(data.traits, data.traits, example.precision),
            ~pair_entries(data.same_trait),
        )

    def simulate(self, rng: np.random.Generator) -> Simulation:
        return simulate(**self.options, seed=rng)

    @property
    def precision(self) -> Floats:
        return pair_entries(self.matrix.values)[self.is_scored]

    @property
    def correlation(self) -> Floats:
        correlation = pair_entries(correlations(self.matrix.values))[self.is_scored]
        return np.where(np.abs(correlation) < _ROUNDING, 0.0, correlation)

    @property
    def has_edge(self) -> Bools:
        return self.precision != 0

    @property
    def is_correlated(self) -> Bools:
        return self.correlation != 0

    @property
    def pair_class(self) -> Array:
        return np.array(PAIR_CLASSES)[np.where(self.has_edge, 2, self.is_correlated)]
