"""The truth from which a study simulates."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array, Bools, Floats
from gptem.data import TraitTable, Tree, read_tree
from gptem.errors import InputError
from gptem.matrices import pair_entries, to_unit_diagonal
from gptem.simulation import Simulation, as_precision, simulate

PAIR_CLASSES = ("no edge, uncorrelated", "no edge, correlated", "edge")

# Inverting a matrix turns a true 0 into about this much.
_ROUNDING = 1e-12


@attrs.frozen(eq=False)
class Scenario:
    """A precision matrix, and a tree or the size of a random one. Properties are over pairs."""

    name: str
    matrix: TraitTable
    n_taxa: int | None
    tree: Tree | None

    @classmethod
    def of(
        cls, truth: str | ArrayLike | TraitTable, n_taxa: int | None, tree: object
    ) -> "Scenario":
        matrix, traits, usual_size = as_precision(truth)
        if len(traits) < 2:
            raise InputError("A study needs at least two traits.")
        return cls(
            truth if isinstance(truth, str) else "custom",
            TraitTable(traits, traits, matrix),
            usual_size if n_taxa is None and tree is None else n_taxa,
            None if tree is None else read_tree(tree),
        )

    def simulate(self, rng: np.random.Generator) -> Simulation:
        return simulate(self.matrix, n_taxa=self.n_taxa, tree=self.tree, seed=rng)

    @property
    def precision(self) -> Floats:
        return pair_entries(self.matrix.values)

    @property
    def correlation(self) -> Floats:
        correlation = pair_entries(to_unit_diagonal(np.linalg.inv(self.matrix.values)))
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
