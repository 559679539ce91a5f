"""Which columns hold text, and so are left out unless an option names them."""

import re
from collections.abc import Sequence
from itertools import filterfalse

from gptem.data.headings import names_a_rank, names_sources
from gptem.data.readers.bounds import read_bounds
from gptem.data.readers.numbers import MISSING_MARKS, NOT_CALCULATED, PLAIN_NUMBER, Cell, Notation
from gptem.data.readers.tables.raw_table import RawTable
from gptem.data.readers.tables.states import MOST_STATES
from gptem.data.wording import listing, quoted_list
from gptem.errors import note

_LIST = re.compile(r"[0-9]+(?:[,;] ?[0-9]+)+")
_NOTATIONS = Notation(".", grouped=True), Notation(",", grouped=True)


def given_cells(cells: Sequence[Cell], missing: Sequence[str]) -> list[Cell]:
    """Return the cells that do not mark a missing value."""
    notation = Notation().with_missing(missing)
    numbers = {cell: notation.read(cell) for cell in set(cells)}
    return [cell for cell in cells if (number := numbers[cell]) is None or number == number]


def is_text(heading: str, cells: Sequence[Cell], missing: Sequence[str]) -> bool:
    """Whether a column holds text, or lists of reference numbers, rather than measurements.

    A column of numbers with some stray words is not text, so that the reader goes on to refuse
    those cells instead of dropping the column.
    """
    if _has_only_plain_numbers(cells, missing):
        return False
    given = given_cells(cells, missing)
    distinct = set(given)
    if any(str(cell).endswith(NOT_CALCULATED) for cell in distinct):
        return False
    words = {cell for cell in distinct if not _is_value(cell)}
    n_words = sum(cell in words for cell in given)
    if 2 * n_words > len(given) and 2 * len(words) >= len(distinct):
        return True
    # Lists of reference numbers pass for decimals or thousands, unless they are long or named.
    is_all_lists = all(str(cell).isdecimal() or _LIST.fullmatch(str(cell)) for cell in distinct)
    has_list = any(_LIST.fullmatch(str(cell)) for cell in distinct)
    return is_all_lists and has_list and (n_words > 1 or names_sources(heading))


def _is_value(cell: Cell) -> bool:
    return any(n.read(cell) is not None or read_bounds(cell, n) for n in _NOTATIONS)


def _has_only_plain_numbers(cells: Sequence[Cell], missing: Sequence[str]) -> bool:
    """Whether every cell is a plain number or marks a missing value.

    Most columns are like that, and this test is quick because it converts no cell.
    """
    marks = MISSING_MARKS | Notation().with_missing(missing).missing
    texts = (cell for cell in cells if isinstance(cell, str))
    return all(text.lower() in marks for text in filterfalse(PLAIN_NUMBER.fullmatch, texts))


def _state_option(heading: str, cells: Sequence[Cell], missing: Sequence[str]) -> str | None:
    """Return "binary" or "nominal" if a column of text looks like such a trait, or else None."""
    if names_a_rank(heading) or names_sources(heading):
        return None
    given = [*given_cells(cells, missing), *(x for x in cells if str(x).casefold() == "none")]
    count = len(set(given))
    if 1 < count <= min(MOST_STATES["nominal"], max(len(given) // 2, 2)):
        return "binary" if count == 2 else "nominal"
    return None


def note_left_out(raw: RawTable, places: Sequence[int], missing: Sequence[str]) -> None:
    options = {
        raw.headings[k]: _state_option(raw.headings[k], raw.columns[k], missing) for k in places
    }
    uses = [
        f"--{kind} {quoted_list(names[:3])}"
        for kind in ("binary", "nominal")
        if (names := [name for name, option in options.items() if name and option == kind])
    ]
    columns = listing(raw.headings[k] or f"column {k + 1}" for k in places)
    note(
        f"{raw.origin}: left out as text: {columns}. To use such a column, name it in --binary, "
        f"--ordinal, --nominal or --covariates{', as in ' * bool(uses)}{' '.join(uses)}."
    )
