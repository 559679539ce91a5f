"""Trees from files, text and other libraries."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from gptem.data.readers.files import File, opened, tidy
from gptem.data.readers.statements import Statement, is_nexus, statements
from gptem.data.readers.trees.newick import parse_newick
from gptem.data.readers.trees.nexus import TreeEntry, nexus_trees
from gptem.data.readers.trees.raw_tree import RawTree
from gptem.data.tree import Tree
from gptem.data.wording import counted
from gptem.errors import InputError, warn


def read_tree(source: object, *, encoding: str | None = None) -> Tree:
    """Read the one tree in `source`. See `read_trees`."""
    trees = read_trees(source, encoding=encoding)
    if len(trees) > 1:
        raise InputError(f"Expected one tree but found {len(trees):,}. Use read_trees.")
    return trees[0]


def read_trees(source: object, *, encoding: str | None = None) -> tuple[Tree, ...]:
    """Read a Newick or NEXUS file or text, a `Tree`, a `Bio.Phylo` tree, or several of these."""
    trees = []
    remarks = defaultdict(list)
    for part in tree_parts(source):
        if isinstance(part, Tree):
            trees.append(part)
            continue
        for raw in _raw_trees(part, encoding):
            trees.append(raw.to_tree())
            for kind, remark in raw.remarks(trees[-1]):
                remarks[kind].append(f"{raw.origin}: {remark}")
    if not trees:
        raise InputError("No tree was given.")
    for first, *others in remarks.values():
        warn(first + (f" Likewise for {counted(len(others), 'more tree')}." if others else ""))
    return tuple(trees)


def tree_parts(source: object) -> list[object]:
    """List the sources in `source`, with files read."""
    is_single = isinstance(source, str | bytes) or hasattr(source, "root")
    parts = source if isinstance(source, Iterable) and not is_single else [source]
    return [part if _is_tree_text(part) else opened(part) for part in parts]


def _is_tree_text(source: object) -> bool:
    if not isinstance(source, str):
        return False
    text = tidy(source).strip()
    looks_like_tree = text.startswith(("(", "[")) or is_nexus(text) or text.endswith(";")
    # Unlike Path.exists, this takes a string that is too long for a file name.
    return looks_like_tree and not os.path.exists(source)  # noqa: PTH110


def _raw_trees(part: object, encoding: str | None) -> Iterable[RawTree]:
    if isinstance(part, File):
        return _parse(part.text(encoding), part.name)
    if isinstance(part, str):
        return _parse(tidy(part), "The tree text")
    if hasattr(root := getattr(part, "root", None), "clades"):
        return [_from_biopython(root)]
    raise InputError(
        "A tree must be a path, Newick text, a Tree or a Bio.Phylo tree, "
        f"not {type(part).__name__}."
    )


def _parse(text: str, origin: str) -> Iterator[RawTree]:
    if is_nexus(text):
        entries = list(nexus_trees(text, origin))
    else:
        entries = [TreeEntry(str(n), part) for n, part in enumerate(statements(text, origin), 1)]
    if not entries:
        raise InputError(f"{origin} holds no tree.")
    if len(entries) > 1 and _is_cut_off(entries[-1].newick):
        warn(f"{origin}: the last tree, {entries.pop().name}, is incomplete and is left out.")
    for entry in entries:
        newick = entry.newick
        place = f"{origin}, tree {entry.name} (line {newick.line})" if entries[1:] else origin
        raw = parse_newick(newick.text, place, newick.rooted)
        entry.translate(raw)
        yield raw


def _is_cut_off(newick: Statement) -> bool:
    return not newick.closed and not 0 < newick.text.count("(") <= newick.text.count(")")


def _from_biopython(root: Any) -> RawTree:
    # Biopython calls every Newick tree unrooted, so its flag says nothing.
    raw = RawTree("The Bio.Phylo tree")
    stack = [(root, -1)]
    while stack:
        clade, parent = stack.pop()
        node = raw.add_node(parent)
        if clade.branch_length is not None:
            raw.length[node] = float(clade.branch_length)
        if not clade.clades:
            raw.names[node] = str(clade.name or "")
        stack.extend((child, node) for child in reversed(clade.clades))
    return raw
