"""A table as named columns of cells, before any cell is taken for a name or a number."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime
from numbers import Real
from typing import NamedTuple

import attrs

from gptem.data import limits
from gptem.data.discrete import DiscreteTrait
from gptem.data.matching.names import clean, fold
from gptem.data.readers.numbers import Cell, is_number, is_word
from gptem.data.wording import counted, excerpt, listing
from gptem.data.writers import FORMULA_STARTS
from gptem.errors import InputError, note, warn

_SAMPLE = 100
_TAXON_HEADINGS = {"", "taxon", "taxa", "species", "name", "tip", "id"}


class Row(NamedTuple):
    line: int
    cells: Sequence[Cell]

    @property
    def n_filled(self) -> int:
        return sum(cell != "" for cell in self.cells)


@attrs.frozen
class RawTable:
    """Columns of cells under their headings.

    Attributes:
        origin: The name of the table in messages.
        lines, unit: How messages refer to each row, as in "line 7".
        taxon_column: The column that names the taxa, unless the user chooses another. It is None if
            no column seems to hold names.
        discrete: The columns whose data type says that they hold states.
    """

    origin: str
    headings: Sequence[str]
    columns: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    unit: str = "row"
    separator: str = ""
    taxon_column: int | None = None
    discrete: Sequence[DiscreteTrait] = ()

    def place(self, row: int) -> str:
        return f"{self.origin}, {self.unit} {self.lines[row]}"


def as_cell(value: object) -> Cell:
    """Turn a Python value into a cell. Whole numbers become text, as they may be long names."""
    if isinstance(value, float | Real) and not isinstance(value, int):
        return "" if value != value else float(value)
    if isinstance(value, datetime):
        return value.date().isoformat() if value == value else ""
    return "" if value is None else str(value).strip()


def as_name(cell: Cell, origin: str) -> str:
    if not isinstance(cell, str):
        return repr(cell).removesuffix(".0")
    is_guarded = cell.startswith("'") and cell.startswith(FORMULA_STARTS, 1)  # see write_table
    return clean(cell[1:] if is_guarded else cell, origin)


def lay_out(
    rows: Sequence[Row],
    origin: str,
    unit: str,
    separator: str,
    default_headings: Sequence[str],
    count_taxa: Callable[[Sequence[str]], int] | None,
) -> RawTable:
    """Find the header among the rows of a file, and line up the others beneath it."""
    rows = [row for row in rows if row.cells.count("") < len(row.cells)]
    start = _header_place(rows, origin)
    header, body = rows[start], rows[start + 1 :]
    if titles := [row for row in rows[:start] if not _is_comment(row)]:
        first = next(str(cell) for cell in titles[0].cells if cell != "")
        warn(
            f"{origin}: the column names are taken from {unit} {header.line}, and the text above "
            f'is left out ("{excerpt(first)}").'
        )
    headings = [as_name(cell, origin) for cell in header.cells]
    if default_headings and headings[-1].lstrip("+-.")[:1].isdigit():
        headings, body = list(default_headings), rows[start:]
    elif count_taxa and _names_a_taxon(rows[start:], count_taxa):
        body = rows[start:]
        filled = {
            k for _, cells in body for k, cell in enumerate(cells[: len(headings)]) if cell != ""
        }
        headings = ["taxon", *(f"trait{k}" for k in range(1, max(filled) + 1))]
        note(f"{origin} has no row of column names, so its traits are {listing(headings[1:])}.")
    elif _is_data(header):
        raise InputError(
            f"{origin}, {unit} {header.line}: expected column names but found numbers. "
            "Add a first row such as: taxon, mass, length."
        )
    if not body:
        raise InputError(f"{origin} has column names but no rows of data.")

    if _has_row_names(headings, body):
        headings.insert(0, "")
    limits.CELLS.check(len(body) * len(headings), origin)
    needed = max((place for place, name in enumerate(headings, 1) if name), default=0)
    for line, cells in body:
        if len(cells) < needed or any(cell != "" for cell in cells[len(headings) :]):
            raise InputError(
                f"{origin}, {unit} {line}: the row of {excerpt(str(cells[0]))} has "
                f"{counted(len(cells), 'cell')}, but the header has {len(headings)}. Write NA "
                "for a missing value, and put quotes around a cell that holds the separator."
            )
    columns = [
        [cells[place] if place < len(cells) else "" for _, cells in body]
        for place in range(len(headings))
    ]
    used = [i for i, column in enumerate(columns) if headings[i] or column.count("") < len(body)]
    headings, columns = [headings[i] for i in used], [columns[i] for i in used]
    lines = [row.line for row in body]
    return RawTable(origin, headings, columns, lines, unit, separator, _taxon_column(columns))


def _taxon_column(columns: Sequence[Sequence[Cell]]) -> int:
    """Take the first column, unless it holds fractions and just one other holds words."""
    if any(map(is_word, columns[0])) or not any(map(_is_fraction, columns[0])):
        return 0
    worded = [place for place, column in enumerate(columns) if any(map(is_word, column))]
    return worded[0] if len(worded) == 1 else 0


def _is_fraction(cell: Cell) -> bool:
    return is_number(cell) and any(mark in str(cell) for mark in ".,")


def _header_place(rows: Sequence[Row], origin: str) -> int:
    """Find the header: the first row that fills most columns, which titles and notes do not."""
    sample = rows[:_SAMPLE]
    widest = max((row.n_filled for row in sample), default=0)
    for place, row in enumerate(sample):
        above_data = place + 1 < len(rows) and any(map(is_number, rows[place + 1].cells))
        # R writes no heading for its row names.
        is_full = 2 * (row.n_filled + above_data) > widest and row.n_filled > 0
        is_title = row.n_filled == 1 and not (above_data and widest == 2)
        if is_full and not is_title and (above_data or not _is_comment(row)):
            return place
    raise InputError(
        f"{origin} is not a table. It needs a row of column names, then a row for each taxon, "
        "with commas, semicolons, tabs or blanks between the cells."
    )


def _is_comment(row: Row) -> bool:
    return str(row.cells[0]).startswith("#")


def _is_data(row: Row) -> bool:
    """Whether the row looks like measurements. Traits may have numeric names: taxon,400,450."""
    first, *rest = row.cells
    n_numbers = sum(map(is_number, rest))
    return n_numbers > sum(map(is_word, rest)) and fold(str(first)) not in _TAXON_HEADINGS


def _names_a_taxon(rows: Sequence[Row], count_taxa: Callable[[Sequence[str]], int]) -> bool:
    """Whether the first row holds the data of a taxon, so that the table has no header.

    A row that looks like a species with measurements counts even if that one name is not known.
    """
    first, *others = (str(row.cells[0]) for row in rows[:_SAMPLE])
    if fold(first) in _TAXON_HEADINGS or not count_taxa(others):
        return False
    has_fractions = any(map(_is_fraction, rows[0].cells[1:])) and _is_data(rows[0])
    return count_taxa([first]) > 0 or (has_fractions and len(fold(first).split()) > 1)


def _has_row_names(headings: Sequence[str], body: Sequence[Row]) -> bool:
    """Whether the rows have one cell more than the header, as R writes them."""
    width, _ = Counter(len(row.cells) for row in body).most_common(1)[0]
    is_one_short = width == len(headings) + 1 and headings[0] != ""
    return is_one_short and any(row.cells[-1] != "" for row in body if len(row.cells) == width)
