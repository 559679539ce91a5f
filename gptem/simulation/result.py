"""Simulated data, with the truth behind them."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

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
    """As an analysis reports it: a liability's unit is its standard deviation at the tips.

    With groups, it is the first group's."""
    branch_rates: Floats | None = None
    """For each node of `tree`, the rate on the branch above it."""
    coefficients: Floats | None = None
    """A row for each covariate. Their columns follow the traits' in `traits`."""
    group_precisions: Mapping[str, Floats] = attrs.field(factory=dict, kw_only=True)
    """The K of each group, by its name."""
    residual_precision: Floats | None = attrs.field(default=None, kw_only=True)
    """Γ, if the traits share their noise."""
    _evolved: tuple[str, ...] = attrs.field(default=(), kw_only=True)

    @property
    def graph(self) -> Bools:
        return (self.precision != 0) & ~np.eye(len(self.precision), dtype=bool)

    @property
    def correlation(self) -> Floats:
        return to_unit_diagonal(np.linalg.inv(self.precision))

    def save(self, directory: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write traits.csv, tree.nwk and precision.csv, and any residual_precision.csv.

        With groups, precision.csv has the rows of each in turn, and a column that names it.
        """
        folder, columns = Path(directory), self.traits.traits
        evolved = self._evolved or columns[: len(self.precision)]
        tables = {
            "traits.csv": _labelled("taxon", self.traits.taxa, columns, self.traits.cells()),
            "precision.csv": _labelled("trait", evolved, evolved, self.precision.tolist()),
        }
        if groups := self.group_precisions:
            rows = [[*row, name] for name, matrix in groups.items() for row in matrix.tolist()]
            tables["precision.csv"] = _labelled(
                "trait", evolved * len(groups), (*evolved, "group"), rows
            )
        if (noise := self.residual_precision) is not None:
            tables["residual_precision.csv"] = _labelled("trait", evolved, evolved, noise.tolist())
        for path in (folder / name for name in (*tables, "tree.nwk")):
            if path.exists() and not overwrite:
                raise InputError(f"{path} exists. Choose another --out, or add --overwrite.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, (header, *rows) in tables.items():
            write_table(folder / name, header, rows)
        (folder / "tree.nwk").write_text(self.tree.to_newick() + "\n", "utf-8")


def _labelled(
    corner: str, labels: Sequence[str], columns: Sequence[str], cells: list[list[Any]]
) -> list[list[Any]]:
    return [[corner, *columns], *([label, *row] for label, row in zip(labels, cells, strict=True))]
