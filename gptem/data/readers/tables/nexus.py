"""Rows of cells from a NEXUS matrix of continuous characters."""

import re

from gptem.data import limits
from gptem.data.quoting import unquote
from gptem.data.readers.matrices import Matrix, find_matrix
from gptem.data.readers.numbers import is_word
from gptem.data.readers.statements import QUOTED
from gptem.data.readers.tables.raw_table import Row
from gptem.errors import InputError, note

_WORD = re.compile(rf"{QUOTED}|\S+")


def matrix_rows(text: str, origin: str) -> list[Row]:
    """Return the rows of the matrix, after a header made of the characters' labels or numbers."""
    matrix = find_matrix(text, origin, "continuous", ("continuous",))
    matrix.refuse_layouts("Save it as a table.")
    if re.fullmatch(r"\([^)]*", matrix.settings.get("items", "")):  # as in items=(min max)
        raise InputError(f"{origin} has several items for each character. Keep only the averages.")
    n_traits = matrix.count("nchar")
    limits.TRAITS.check(n_traits, origin)
    marks = {matrix.settings.get("missing"), matrix.settings.get("gap")}
    rows: list[Row] = []
    cells_of: dict[str, list[str]] = {}
    cells: list[str] = []
    for line, content in enumerate(matrix.body.split("\n"), matrix.line):
        words = _WORD.findall(content)
        is_short = 0 < len(cells) <= n_traits and not matrix.is_on("interleave")
        if words and not (is_short and (words[0] in marks or not is_word(words[0]))):
            name = unquote(words.pop(0))
            if name not in cells_of or not matrix.is_on("interleave"):
                cells_of[name] = [name]
                rows.append(Row(line, cells_of[name]))
            cells = cells_of[name]
        cells += ["" if word in marks else word for word in words]
    if all(len(row.cells) == n_traits + 1 for row in rows):  # else report the wrong length later
        matrix.require_taxa(len(rows))
    labels = _labels(matrix)
    headings = [labels.get(str(k), f"trait{k}") for k in range(1, n_traits + 1)]
    note(f"{origin}: the traits are the {n_traits:,} continuous characters of its NEXUS matrix.")
    return [Row(matrix.line, ["taxon", *headings]), *rows]


def _labels(matrix: Matrix) -> dict[str, str]:
    """Return the labels of the characters, keyed by their numbers."""
    listed = _WORD.findall(matrix.settings.get("charlabels", ""))
    labels = {str(k): unquote(word) for k, word in enumerate(listed, 1)}
    entry = rf"(?:^|,)\s*([0-9]+)\s+({QUOTED}|[^\s,/]+)"
    numbered = re.findall(entry, matrix.settings.get("charstatelabels", ""))
    return labels | {number: unquote(word) for number, word in numbered}
