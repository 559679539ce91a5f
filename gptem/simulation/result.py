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
    """Simulated data, for `fit(simulation.traits, simulation.tree)`, and the truth behind them.

    Args:
        traits: The simulated table. Any covariates follow the traits.
        tree: The tree on which the traits evolved.
        precision: The true precision matrix K, the inverse of the evolutionary covariance; with
            groups, the first group's. It is in the units that an analysis reports, in which a
            liability has a standard deviation of 1 at the tips.
        branch_rates: The true rate on the branch above each node, if rates vary.
        coefficients: The true effects of any covariates, shaped (covariate, trait).
        group_precisions: The true K of each group, by its name.
        residual_precision: The true precision matrix of the noise, if the traits share it.
        evolved: The names of the rows of K, where they differ from those of the table's columns.
    """

    traits: TraitTable
    tree: Tree
    precision: Floats
    branch_rates: Floats | None = None
    coefficients: Floats | None = None
    group_precisions: Mapping[str, Floats] = attrs.field(factory=dict, kw_only=True)
    residual_precision: Floats | None = attrs.field(default=None, kw_only=True)
    _evolved: tuple[str, ...] = attrs.field(default=(), kw_only=True)

    @property
    def graph(self) -> Bools:
        """The true graph, as a boolean matrix over the traits."""
        return (self.precision != 0) & ~np.eye(len(self.precision), dtype=bool)

    @property
    def correlation(self) -> Floats:
        """The true matrix of evolutionary correlations."""
        return to_unit_diagonal(np.linalg.inv(self.precision))

    def save(self, directory: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write traits.csv, tree.nwk and precision.csv, and any residual_precision.csv.

        With groups, precision.csv has the rows of each in turn, and a column that names it.

        Args:
            directory: The folder to write into.
            overwrite: Whether to replace such files if they exist.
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
