"""A table of pairs of traits, each with the prior probability of its edge."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gptem.data.matching.names import fold
from gptem.data.readers.files import File, opened
from gptem.data.readers.numbers import Cell, Notation, is_number
from gptem.data.readers.tables.raw_table import Row, as_cell, as_name
from gptem.data.readers.tables.sources import rows_of
from gptem.data.wording import excerpt
from gptem.errors import InputError

_COLUMNS = ("trait a", "trait b", "probability")
_FORM = "Each row needs trait_a, trait_b and probability"


def read_edge_priors(source: object, encoding: str | None = None) -> list[tuple[str, str, float]]:
    """Read a file, a data frame, rows, or a mapping from pairs of names to probabilities.

    A header is optional. One that names the three columns may have them in any order, among others
    and below a title.
    """
    origin, unit, rows = _rows(source := opened(source), encoding)
    rows = [row for row in rows if row.n_filled and not str(row.cells[0]).startswith("#")]
    places, rows = _below_header(rows)
    found = []
    for line, cells in rows:
        where = f"{origin}, {unit} {line}"
        if places is None and any(cell != "" for cell in cells[3:]):
            raise InputError(
                f"{where} has more than three cells. {_FORM}, or a header to say which."
            )
        first, second, number = (cells[k] if k < len(cells) else "" for k in places or range(3))
        if "" in (first, second, number):
            raise InputError(f"{where} lacks a cell. {_FORM}.")
        found.append((as_name(first, where), as_name(second, where), _probability(number, where)))
    if not found and isinstance(source, File):
        raise InputError(f"{origin} has no pair of traits. {_FORM}.")
    return found


def _rows(source: Any, encoding: str | None) -> tuple[str, str, list[Row]]:
    if isinstance(source, File):
        return source.name, "line", rows_of(source, encoding, None)[0]
    if hasattr(source, "itertuples"):
        has_header = set(_COLUMNS) <= {fold(str(heading)) for heading in source.columns}
        source = [*[source.columns] * has_header, *source.itertuples(index=False)]
    elif isinstance(source, Mapping):
        source = [[*_as_row(pair), probability] for pair, probability in source.items()]
    rows = (Row(k, list(map(as_cell, _as_row(row)))) for k, row in enumerate(_as_row(source), 1))
    return "edge_priors", "row", list(rows)


def _as_row(given: object) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _below_header(rows: Sequence[Row]) -> tuple[list[int] | None, list[Row]]:
    """The places of the three columns, if a header names them, and the rows of data."""
    for k, row in enumerate(rows):
        headings = [fold(str(cell)) for cell in row.cells]
        if set(_COLUMNS) <= set(headings):
            return list(map(headings.index, _COLUMNS)), list(rows[k + 1 :])
    is_header = len(rows) > 1 and fold(str([*rows[0].cells, "", ""][2])).startswith(
        ("prob", "prior")
    )
    return None, list(rows[is_header:])


def _probability(cell: Cell, where: str) -> float:
    """A probability is at most 1, so a comma in it can only be a decimal mark."""
    number = Notation("," if "," in str(cell) else ".").read(cell) if is_number(cell) else None
    if number is None or not 0 <= number <= 1:
        raise InputError(
            f"{where}: {excerpt(str(cell))} is not a probability. Give a number from 0 to 1, such "
            "as 0.8."
        )
    return number
