"""The tables of the components, with a label for each row."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gptem.arrays import Floats
from gptem.components.quantity import Quantity
from gptem.data.wording import excerpt
from gptem.estimates.estimates import Estimates


def labelled_tables(
    result: Estimates,
) -> Iterator[tuple[Quantity, list[tuple[str, dict[str, Any]]]]]:
    """Those over the traits come first."""
    for axis, columns in (("trait", ["trait"]), ("pair", ["trait_a", "trait_b"])):
        for quantity in (q for q in result.reported if q.axis == axis):
            rows = result.tables[quantity.table].rows()
            yield quantity, [(" -- ".join(excerpt(row[c]) for c in columns), row) for row in rows]


def number_format(means: Floats) -> str:
    """Two decimals for shares and correlations, and significant digits for anything else."""
    return "z.2f" if 0.1 <= np.abs(means).max() <= 1 else ".3g"
