"""A small table of named columns."""

import html
import math
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array
from gptem.core.text import format_table
from gptem.data import write_table
from gptem.extras import require_extra

_ROWS_SHOWN = 60


class Table(Mapping[str, Array]):
    """A table of results, as a mapping from the names of its columns to arrays.

    NaN marks a value that does not apply.

    Args:
        columns: The columns by name, all of the same length.
    """

    def __init__(self, **columns: ArrayLike) -> None:
        self._columns = {name: np.asarray(column) for name, column in columns.items()}

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    @property
    def n_rows(self) -> int:
        """The number of rows. `len` gives that of the columns."""
        return len(next(iter(self.values())))

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield each row, as a dictionary of plain Python values."""
        return (dict(zip(self, row, strict=True)) for row in self._cells())

    def to_dataframe(self) -> Any:
        """Return the table as a pandas data frame."""
        return require_extra("pandas").DataFrame(self._columns)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the table to the CSV file `path`.

        Text that a spreadsheet would run as a formula gets a leading apostrophe.
        """
        write_table(path, list(self), self._cells())

    def _cells(self, limit: int | None = None) -> Iterator[tuple[Any, ...]]:
        return zip(*(column[:limit].tolist() for column in self.values()), strict=True)

    def _shown(self) -> tuple[list[list[str]], str]:
        hidden = self.n_rows - _ROWS_SHOWN
        rows = [list(map(_text, row)) for row in self._cells(_ROWS_SHOWN)]
        return rows, f"and {hidden:,} more rows" if hidden > 0 else ""

    def __repr__(self) -> str:
        rows, rest = self._shown()
        return f"{format_table(list(self), rows)}\n{rest}".rstrip()

    def _repr_html_(self) -> str:
        rows, rest = self._shown()
        lines = [
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)
            for tag, cells in [("th", list(self)), *(("td", row) for row in rows)]
        ]
        return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + f"</table>{rest}"


def stack(tables: Iterable[Table]) -> Table:
    """The rows of several tables that have the same columns."""
    parts = list(tables)
    return Table(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return (
            "" if math.isnan(cell) else f"{cell:.0f}" if 1e3 <= abs(cell) < 1e7 else f"{cell:.4g}"
        )
    return str(cell)
