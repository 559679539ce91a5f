"""Rows of cells from a NEXUS matrix of discrete characters, as Mesquite and MrBayes write it."""

import re
from collections.abc import Iterator, Sequence

from gptem.data import limits
from gptem.data.quoting import unquote
from gptem.data.readers.matrices import Matrix
from gptem.data.readers.numbers import Cell
from gptem.data.readers.statements import QUOTED
from gptem.data.readers.tables.nexus import character_names
from gptem.data.readers.tables.raw_table import Row
from gptem.data.wording import excerpt
from gptem.errors import InputError, note

_NAME = re.compile(rf"\s*({QUOTED}|\S+)")
_SET = r"\([^(){}]*\)|\{[^(){}]*\}"
_LABEL = re.compile(rf"{QUOTED}|[,/]|[^\s,/]+")


def state_rows(matrix: Matrix) -> list[Row]:
    """Return a header and the rows. States have their labels, and a set is written as {a&b}."""
    matrix.refuse_layouts("Save it as a table.")
    n_traits, is_interleaved = matrix.count("nchar"), matrix.is_on("interleave")
    limits.TRAITS.check(n_traits, matrix.origin)
    symbol = r"[^\s,(){}]+" if matrix.is_on("tokens") else r"[^\s,(){}]"
    rows: list[Row] = []
    cells_of: dict[str, list[str]] = {}
    cells: list[str] = []
    for line, content in enumerate(matrix.body.split("\n"), matrix.line):
        if (name := _NAME.match(content)) and (is_interleaved or not 0 < len(cells) <= n_traits):
            taxon, content = unquote(name[1]), content[name.end() :]
            if taxon not in cells_of or not is_interleaved:
                cells_of[taxon] = [taxon]
                rows.append(Row(line, cells_of[taxon]))
            cells = cells_of[taxon]
        cells += re.findall(rf"{_SET}|{symbol}|\S", content)
    labels = _state_labels(matrix)
    for line, row in rows:
        if len(row) != n_traits + 1 or any(cell in tuple("(){},") for cell in row[1:]):
            raise InputError(
                f"{matrix.origin}, line {line}: {excerpt(str(row[0]))} must have {n_traits:,} "
                "characters, as nchar says. Check its row, and that each bracket is closed."
            )
    matrix.require_taxa(len(rows))
    note(
        f"{matrix.origin}: the traits are the {n_traits:,} discrete characters of its NEXUS matrix."
    )
    named = (
        Row(line, [row[0], *_named(matrix, row, rows[0].cells, symbol, labels)])
        for line, row in rows
    )
    return [Row(matrix.line, ["taxon", *character_names(matrix)]), *named]


def _named(
    matrix: Matrix,
    row: Sequence[Cell],
    first_row: Sequence[Cell],
    symbol: str,
    labels: dict[int, dict[str, str]],
) -> Iterator[str]:
    unknown = {"?", matrix.settings.get("missing"), matrix.settings.get("gap", "-")}
    for k in range(1, len(row)):
        cell = first_row[k] if row[k] == matrix.settings.get("matchchar") else row[k]
        symbols = re.findall(symbol, str(cell))
        names = [labels.get(k, {}).get(each.upper(), each) for each in symbols]
        if unknown.intersection(symbols):
            yield ""
        else:
            yield f"{{{'&'.join(names)}}}" if len(names) > 1 else "".join(names)


def _state_labels(matrix: Matrix) -> dict[int, dict[str, str]]:
    """For each character by its number, the label of each symbol that has one."""
    symbols = re.findall(r"[^\s\"]", matrix.settings.get("symbols", "0123456789").upper())
    labels = {}
    for command in ("charstatelabels", "statelabels"):
        entries: list[list[str]] = [[]]
        for word in _LABEL.findall(matrix.settings.get(command, "")):
            if word == ",":
                entries.append([])
            else:
                entries[-1].append(word)
        for number, *words in (entry for entry in entries if entry and entry[0][:9].isdecimal()):
            if command == "charstatelabels":
                words = words[words.index("/") + 1 :] if "/" in words else []
            pairs = zip(symbols, words, strict=False)
            labels[int(number[:9])] = {each: unquote(word) for each, word in pairs if word != "_"}
    return labels
