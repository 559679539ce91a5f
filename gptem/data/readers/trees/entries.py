"""The trees that a file of text holds, by name and not yet parsed."""

import re
from collections.abc import Iterator

from gptem.data.readers.statements import Statement, is_nexus, statements
from gptem.data.readers.trees.nexus import TreeEntry, nexus_trees
from gptem.errors import InputError, note, warn

_COUNTS = re.compile(r"\s*[0-9]+(?:[ \t]+[0-9]+)?[ \t]*\n(?=\s*\()")
_TRACE = re.compile(r"Iteration\t[^\n]*\n")


def tree_entries(text: str, origin: str) -> list[TreeEntry]:
    """List the trees in NEXUS text, a RevBayes trace or Newick text, without parsing them.

    Newick text may start with PAML's line of counts.
    """
    if is_nexus(text):
        entries = list(nexus_trees(text, origin))
    elif _TRACE.match(text):
        entries = list(_traced_trees(text, origin))
        note(f"{origin} is read as a trace of RevBayes, with a tree in each row.")
    else:
        if counts := _COUNTS.match(text):
            note(f"{origin}: the first line is taken for PAML's counts of taxa and trees.")
            text = "\n" * counts[0].count("\n") + text[counts.end() :]
        entries = [TreeEntry(str(n), part) for n, part in enumerate(statements(text, origin), 1)]
    if not entries:
        raise InputError(f"{origin} holds no tree.")
    if len(entries) > 1 and _is_cut_off(entries[-1].newick):
        warn(f"{origin}: the last tree, {entries.pop().name}, is incomplete and is left out.")
    return entries


def _traced_trees(text: str, origin: str) -> Iterator[TreeEntry]:
    header, *lines = text.split("\n")
    for number, line in enumerate(lines, 2):
        cells = line.split("\t")
        trees = [cell for cell in cells if cell.lstrip().startswith(("(", "[&"))]
        if len(trees) > 1:
            raise InputError(f"{origin}, line {number} has several trees. Keep one such column.")
        if not trees and any(lines[number - 1 :]) and line.strip() and line != header:
            raise InputError(f"{origin}, line {number} has no tree. Give the trace of the trees.")
        for part in statements(trees[0], origin) if trees else ():
            yield TreeEntry(
                f"STATE_{cells[0]}", Statement(part.text, number, part.closed, part.rooted)
            )


def _is_cut_off(newick: Statement) -> bool:
    return not newick.closed and not 0 < newick.text.count("(") <= newick.text.count(")")
