"""The tables of the components and of the branches, with a label for each row."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gptem.components.quantity import BranchQuantity, Quantity
from gptem.data.clade_names import clade_name
from gptem.data.wording import excerpt
from gptem.estimates.estimates import Estimates
from gptem.estimates.quantities import row_labels

_CLEARLY_FAST = 2.0


def labelled_tables(
    result: Estimates,
) -> Iterator[tuple[Quantity, list[tuple[str, dict[str, Any]]]]]:
    """Each quantity that has a table, with its labelled rows. Those over the traits come first."""
    for axis in ("trait", "pair"):
        for quantity in (q for q in result.reported if q.axis == axis):
            names = zip(*row_labels(quantity, result.traits).values(), strict=True)
            is_by_group = quantity.by and quantity.by[0] == "group"
            word = "in" if is_by_group else {"trait": "on", "pair": "--"}[axis]
            labels = (f" {word} ".join(map(excerpt, each)) for each in names)
            yield quantity, list(zip(labels, result.tables[quantity.table].rows(), strict=True))


def fastest_branches(
    result: Estimates, most: int
) -> Iterator[tuple[BranchQuantity, list[dict[str, Any]]]]:
    """For each rate along the branches, the rows of those that are clearly faster than usual.

    Each row gains the `name` of what its branch leads to.
    """
    for quantity, table in result.on_tree.along_branches.items() if result.on_tree else ():
        if quantity.is_rate:
            fast, rows = np.flatnonzero(table["low"] > _CLEARLY_FAST), list(table.rows())
            chosen = [rows[k] for k in fast[np.argsort(-table[quantity.column][fast])][:most]]
            for row in chosen:
                row["name"] = clade_name(row["taxon_a"], row["taxon_b"], row["n_taxa"])
            yield quantity, chosen


def number_format(quantity: Quantity) -> str:
    """Two decimals for shares and correlations, and significant digits for anything else."""
    return "z.2f" if quantity.is_share or quantity.name.endswith("correlation") else ".3g"
