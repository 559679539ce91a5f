"""The tables of the components and of the branches, with a label for each row."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gptem.components.quantity import Quantity
from gptem.data.wording import excerpt
from gptem.estimates.estimates import Estimates
from gptem.estimates.nodes import clade_name
from gptem.estimates.quantities import row_labels

_CLEARLY_FAST = 2.0


def labelled_tables(
    result: Estimates,
) -> Iterator[tuple[Quantity, list[tuple[str, dict[str, Any]]]]]:
    """Those over the traits come first."""
    for axis in ("trait", "pair"):
        for quantity in (q for q in result.reported if q.axis == axis):
            names = zip(*row_labels(quantity, result.traits).values(), strict=True)
            labels = ((" -- " if axis == "pair" else " on ").join(map(excerpt, n)) for n in names)
            yield quantity, list(zip(labels, result.tables[quantity.table].rows(), strict=True))


def fastest_branches(result: Estimates, most: int) -> list[dict[str, Any]]:
    """Those that are clearly faster than usual, each with the `name` of what it leads to."""
    if (table := result.branch_rates) is None:
        return []
    fast = np.flatnonzero(table["low"] > _CLEARLY_FAST)
    rows = list(table.rows())
    chosen = (rows[k] for k in fast[np.argsort(-table["rate"][fast])][:most])
    return [
        row | {"name": clade_name(row["taxon_a"], row["taxon_b"], row["n_taxa"])} for row in chosen
    ]


def number_format(name: str) -> str:
    """Two decimals for shares and correlations, and significant digits for anything else."""
    return "z.2f" if name.endswith(("correlation", "heritability")) else ".3g"
