"""Simulated data, with the truth behind them."""

import os
from pathlib import Path

import attrs
import numpy as np

from gptem.arrays import Bools, Floats
from gptem.data import TraitTable, Tree, write_table
from gptem.errors import InputError
from gptem.matrices import to_unit_diagonal


@attrs.frozen(eq=False)
class Simulation:
    """Simulated data, for `fit(simulation.traits, simulation.tree)`, and the truth behind them."""

    traits: TraitTable
    tree: Tree
    precision: Floats
    """As an analysis reports it: a liability's unit is its standard deviation at the tips."""
    branch_rates: Floats | None = None
    """For each node of `tree`, the rate on the branch above it."""
    coefficients: Floats | None = None
    """A row for each covariate. Their columns follow the traits' in `traits`."""
    _evolved: tuple[str, ...] = attrs.field(default=(), kw_only=True)

    @property
    def graph(self) -> Bools:
        return (self.precision != 0) & ~np.eye(len(self.precision), dtype=bool)

    @property
    def correlation(self) -> Floats:
        return to_unit_diagonal(np.linalg.inv(self.precision))

    def save(self, directory: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write traits.csv, tree.nwk and precision.csv."""
        traits, tree, precision = paths = [
            Path(directory, name) for name in ("traits.csv", "tree.nwk", "precision.csv")
        ]
        for path in paths:
            if path.exists() and not overwrite:
                raise InputError(f"{path} exists. Choose another --out, or add --overwrite.")
        Path(directory).mkdir(parents=True, exist_ok=True)
        columns = self.traits.traits
        evolved = self._evolved or columns[: len(self.precision)]
        for path, corner, firsts, names, cells in (
            (traits, "taxon", self.traits.taxa, columns, self.traits.cells()),
            (precision, "trait", evolved, evolved, self.precision.tolist()),
        ):
            rows = ([label, *row] for label, row in zip(firsts, cells, strict=True))
            write_table(path, [corner, *names], rows)
        tree.write_text(self.tree.to_newick() + "\n", "utf-8")
