"""Rows of cells from text with commas, semicolons, tabs, bars or blanks between them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from gptem.data import limits
from gptem.data.readers.numbers import is_number
from gptem.data.readers.tables.raw_table import Row
from gptem.errors import InputError

_SEPARATORS = "\t;,|"
# Excel lets the first line name the separator, as in `sep=;`.
_DECLARATION = re.compile(r'"?sep=([\t;,| ])"?[\t;,|]*(?=\n)', re.IGNORECASE)
_SAMPLE = 100


def split_rows(text: str, origin: str) -> tuple[list[Row], str]:
    """Return the rows and the separator."""
    if declared := _DECLARATION.match(text):
        text, separator = text[declared.end() :], declared[1]
    else:
        separator = _separator(text)
    rows, line, n_cells = [], 1, 0
    reader = _reader(io.StringIO(text), separator, strict=True)
    try:
        for end, cells in reader:
            rows.append(Row(line, cells))
            line, n_cells = end + 1, n_cells + len(cells)
            limits.CELLS.check(n_cells, origin)
    except csv.Error as error:
        raise InputError(
            f"{origin}, line {line}: cannot split the row into cells ({error}). "
            "Close each double quote at the end of its cell, and double one inside a cell."
        ) from error
    return rows, separator


def _separator(text: str) -> str:
    """Choose the separator that brings out the most numbers.

    Counting the marks themselves would be misled by decimal commas and by names.
    """
    lines = [line for line in text.split("\n", _SAMPLE)[:_SAMPLE] if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    scores = {mark: _score(lines, mark) for mark in _SEPARATORS}
    if all(n_split < len(lines) for _, n_split in scores.values()):
        # Blanks also split a title, which is no reason to prefer them to a mark that does as well.
        blanks, (n_numbers, n_split) = _score(lines, " "), max(scores.values())
        if blanks[0] > n_numbers or 2 * n_split <= len(lines):
            scores[" "] = blanks
    return max(scores, key=scores.__getitem__)


def _score(lines: list[str], separator: str) -> tuple[int, int]:
    try:
        rows = [cells for _, cells in _reader(lines, separator, strict=False) if len(cells) > 1]
    except csv.Error:
        return 0, 0
    return sum(is_number(cell) for cells in rows for cell in cells), len(rows)


def _reader(
    lines: Iterable[str], separator: str, *, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of each row's last line, and the row's cells."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    else:
        # The strict reader would take blanks after a closing quote for a fault.
        padding = re.compile(rf'" +(?=[{separator}]|$)')
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    for cells in reader:
        yield reader.line_num, [cell.strip() for cell in cells]
