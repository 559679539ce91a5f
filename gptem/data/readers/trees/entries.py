"""The trees that a file of text holds, by name and not yet parsed."""

import re
from collections.abc import Iterator

import attrs

from gptem.data.readers.statements import QUOTED, Statement, is_nexus, statements
from gptem.data.readers.trees.nexus import TreeEntry, nexus_trees
from gptem.errors import InputError, note, warn

_COUNTS = re.compile(r"\s*[0-9]+(?:[ \t]+[0-9]+)?[ \t]*\n(?=\s*\()")
_TRACE = re.compile(r"(?:#[^\n]*\n)*(?=Iteration\t[^\n]*\n)")
_BRANCH_LABEL = re.compile(rf"""'\s*[#$][0-9]+\s*'|({QUOTED})|[#$] ?[0-9]+(?=\s*(?:[:,)]|$))""")
_WHOLE_TREE = re.compile(r"\s*\([^;]*;")


def tree_entries(text: str, origin: str) -> list[TreeEntry]:
    """List the trees in NEXUS text, a RevBayes trace or Newick text, without parsing them.

    Newick text may start with PAML's line of counts.
    """
    if is_nexus(text):
        entries = list(nexus_trees(text, origin))
    elif preamble := _TRACE.match(text):
        entries = list(_traced_trees(text[preamble.end() :], preamble[0].count("\n") + 1, origin))
        note(f"{origin} is read as a trace of RevBayes, with a tree in each row.")
    else:
        parts = _paml_trees(text, origin) if _COUNTS.match(text) else statements(text, origin)
        entries = [TreeEntry(str(n), part) for n, part in enumerate(parts, 1)]
    if not entries:
        raise InputError(f"{origin} holds no tree.")
    if len(entries) > 1 and _is_cut_off(entries[-1].newick):
        warn(f"{origin}: the last tree, {entries.pop().name}, is incomplete and is left out.")
    return entries


def _paml_trees(text: str, origin: str) -> Iterator[Statement]:
    """The trees after the line of counts, without the labels of branches, such as #1."""
    note(f"{origin}: the first line is taken for PAML's counts of taxa and trees.")
    start = end = text.index("(")
    while tree := _WHOLE_TREE.match(text, end):
        end = tree.end()
    if end > start and text[end:].lstrip()[:1] not in ("", "(", "["):
        note(f"{origin}: the text after the trees is taken for remarks, and ignored.")
        text = text[:end]
    for part in statements("\n" * text.count("\n", 0, start) + text[start:], origin):
        yield attrs.evolve(part, text=_BRANCH_LABEL.sub(lambda found: found[1] or "", part.text))


def _traced_trees(text: str, first_line: int, origin: str) -> Iterator[TreeEntry]:
    header, *lines = text.split("\n")
    headings = header.split("\t")
    for k, line in enumerate(lines):
        cells, number = line.split("\t"), first_line + k + 1
        trees = [cell for cell in cells if cell.lstrip().startswith(("(", "[&"))]
        if len(trees) > 1:
            raise InputError(f"{origin}, line {number} has several trees. Keep one such column.")
        is_row = line.strip() and line != header and not line.startswith("#")
        if not trees and is_row and any(lines[k + 1 :]):
            raise InputError(f"{origin}, line {number} has no tree. Give the trace of the trees.")
        replicate = dict(zip(headings, cells, strict=False)).get("Replicate_ID", "")
        for part in statements(trees[0], origin) if trees else ():
            yield TreeEntry(f"STATE_{cells[0]}", attrs.evolve(part, line=number), {}, replicate)


def _is_cut_off(newick: Statement) -> bool:
    return not newick.closed and not 0 < newick.text.count("(") <= newick.text.count(")")
