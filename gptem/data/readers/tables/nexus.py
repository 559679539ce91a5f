"""Rows of cells from a NEXUS matrix of continuous characters, and the characters' labels."""

import re

from gptem.data import limits
from gptem.data.quoting import unquote
from gptem.data.readers.matrices import Matrix
from gptem.data.readers.numbers import is_word
from gptem.data.readers.statements import QUOTED
from gptem.data.readers.tables.raw_table import Row
from gptem.errors import InputError, note

_WORD = re.compile(rf"{QUOTED}|\S+")
_CELL = re.compile(rf"\(\s*([^\s()]+)\s*\)|({QUOTED}|\S+)")  # Mesquite may bracket each value


def continuous_rows(matrix: Matrix) -> list[Row]:
    """Return the rows of the matrix, after a header made of the characters' labels or numbers."""
    origin = matrix.origin
    matrix.refuse_layouts("Save it as a table.")
    if re.findall(r"\w+", matrix.settings.get("items", ""))[1:]:  # as in items=(min max)
        raise InputError(f"{origin} has several items for each character. Keep only the averages.")
    n_traits = matrix.count("nchar")
    limits.TRAITS.check(n_traits, origin)
    marks = {matrix.settings.get("missing"), matrix.settings.get("gap")}
    rows: list[Row] = []
    cells_of: dict[str, list[str]] = {}
    cells: list[str] = []
    for line, content in enumerate(matrix.body.split("\n"), matrix.line):
        words = [bracketed or word for bracketed, word in _CELL.findall(content)]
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
    note(f"{origin}: the traits are the {n_traits:,} continuous characters of its NEXUS matrix.")
    return [Row(matrix.line, ["taxon", *character_names(matrix)]), *rows]


def character_names(matrix: Matrix) -> list[str]:
    """Return the label of each character, or a name from its number."""
    listed = _WORD.findall(matrix.settings.get("charlabels", ""))
    labels = {str(k): unquote(word) for k, word in enumerate(listed, 1)}
    entry = rf"(?:^|,)\s*([0-9]+)\s+({QUOTED}|[^\s,/]+)"
    numbered = re.findall(entry, matrix.settings.get("charstatelabels", ""))
    labels |= {number: unquote(word) for number, word in numbered}
    return [labels.get(str(k), f"trait{k}") for k in range(1, matrix.count("nchar") + 1)]
