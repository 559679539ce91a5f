"""Trees from files, text and other libraries."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import attrs

from gptem.data.mapped_tree import MappedTree
from gptem.data.offers import is_taken
from gptem.data.readers.files import File, opened, tidy
from gptem.data.readers.statements import is_nexus
from gptem.data.readers.trees.choice import TreeChoice
from gptem.data.readers.trees.entries import tree_entries
from gptem.data.readers.trees.newick import parse_newick
from gptem.data.readers.trees.nexus import TreeEntry
from gptem.data.readers.trees.objects import from_ape, from_biopython, is_phylo
from gptem.data.readers.trees.raw_tree import RawTree
from gptem.data.readers.trees.xml import is_xml, xml_trees
from gptem.data.tree import Tree
from gptem.data.wording import counted
from gptem.errors import InputError, note, warn

_GIVEN = "The trees given"
_LENGTHS = {"grafen": "Grafen's (1989), which follow the sizes of the clades", "equal": "all 1"}
_MAPPED = (
    "The tree has states mapped on it. Is your question how the graph differs between them? If "
    "not, leave that out."
)


class _Named(NamedTuple):
    """A tree's name and a function that returns the tree, so that only chosen trees are parsed."""

    name: str
    read: Callable[[], RawTree | Tree]
    replicate: str = ""


def read_tree(source: object, *, encoding: str | None = None) -> Tree:
    """Read one tree, and refuse a source that has several.

    Args:
        source: A path, Newick text, a `Tree`, or a tree of `Bio.Phylo` or of R's ape.
        encoding: The encoding of a file that is not Unicode, such as "cp1252".
    """
    trees = read_trees(source, encoding=encoding, burn_in=0)
    if len(trees) > 1:
        raise InputError(f"Expected one tree but found {len(trees):,}. Use read_trees.")
    return trees[0]


def read_trees(
    source: object,
    *,
    encoding: str | None = None,
    pick_tree: str | int | None = None,
    burn_in: float | None = None,
    branch_lengths: str | None = None,
    keep_states: bool = False,
) -> tuple[Tree, ...]:
    """Read one tree or a sample of trees.

    Args:
        source: The path of a Newick, NEXUS, NeXML or phyloXML file, Newick text, a `Tree`, a tree
            of `Bio.Phylo` or of R's ape, or a sequence of these.
        encoding: The encoding of a file that is not Unicode, such as "cp1252".
        pick_tree: The name of the one tree to use, or its number from 1.
        burn_in: The share of the trees to leave out, from the start of each file or replicate.
        branch_lengths: How to make up all lengths. "grafen" follows the sizes of the clades, and
            "equal" makes them all 1.
        keep_states: Whether to keep the states that SIMMAP trees map on their branches, for
            `groups_from_tree`.
    """
    if branch_lengths not in (None, *_LENGTHS):
        raise InputError(f"--branch-lengths takes grafen or equal, not {branch_lengths!r}.")
    trees, remarks, mapped = [], defaultdict(list), []
    for found in _chosen(tree_parts(source), TreeChoice(pick_tree, burn_in), encoding):
        if isinstance(found, MappedTree if keep_states else Tree) and not branch_lengths:
            trees.append(found)
            continue
        raw = parse_newick(found.to_newick()[:-1], "The tree") if isinstance(found, Tree) else found
        if branch_lengths:
            raw.set_lengths(branch_lengths)
        keeps = keep_states or (raw.is_mapped and is_taken("groups_from_tree", True, _MAPPED))
        trees.append(raw.to_tree(keeps))
        mapped += [raw.origin] * bool(raw.maps and not keeps)
        for kind, remark in raw.remarks(trees[-1]):
            remarks[kind].append(f"{raw.origin}: {remark}")
    for first, *others in remarks.values():
        warn(first + (f" Likewise for {counted(len(others), 'more tree')}." if others else ""))
    for origin in mapped[:1]:
        note(
            f"{origin}: each SIMMAP branch has the sum of its parts, and its states are ignored. "
            "--groups-from-tree gives each state its own graph."
        )
    if branch_lengths:
        note(f"The results rest on made-up branch lengths: {_LENGTHS[branch_lengths]}.")
    return tuple(trees)


def tree_parts(source: object) -> list[object]:
    """Split `source` into a list of single sources of trees, and read those that are paths."""
    if isinstance(source, Mapping) and not is_phylo(source):  # a multiPhylo with names
        source = [_Labelled(str(name), part) for name, part in source.items()]
    is_single = isinstance(source, str | bytes) or hasattr(source, "root") or is_phylo(source)
    parts = source if isinstance(source, Iterable) and not is_single else [source]
    return [part if _is_tree_text(part) else opened(part) for part in parts]


@attrs.frozen
class _Labelled:
    name: str
    tree: object


def _is_tree_text(source: object) -> bool:
    if not isinstance(source, str):
        return False
    text = tidy(source).strip()
    looks_like_tree = text.startswith(("(", "[")) or is_nexus(text) or text.endswith(";")
    # Unlike Path.exists, this takes a string that is too long for a file name.
    return looks_like_tree and not os.path.exists(source)  # noqa: PTH110


def _chosen(
    parts: list[object], choice: TreeChoice, encoding: str | None
) -> Iterator[RawTree | Tree]:
    if not parts:
        raise InputError("No tree was given.")
    groups = [_named(part, number, encoding) for number, part in enumerate(parts, 1)]
    origins = [part.name if isinstance(part, File) else _GIVEN for part in parts]
    if len(parts) > 1 and (choice.pick is not None or all(len(group) == 1 for group in groups)):
        groups, origins = [list(chain(*groups))], [_GIVEN]
    for origin, group in zip(origins, groups, strict=True):
        names, replicates = [tree.name for tree in group], [tree.replicate for tree in group]
        own = choice if origin == _GIVEN else choice.unless_no_sample(names, origin, not parts[1:])
        yield from (group[place].read() for place in own.places(names, replicates, origin))


def _named(part: object, number: int, encoding: str | None) -> list[_Named]:
    if isinstance(part, File):
        return _in_text(part.text(encoding), part.name)
    if isinstance(part, str):
        return _in_text(tidy(part), "The tree text")
    name, tree = (part.name, part.tree) if isinstance(part, _Labelled) else (str(number), part)
    return [_Named(name, partial(_from_object, tree))]


def _from_object(tree: Any) -> RawTree | Tree:
    if isinstance(tree, Tree):
        return tree
    if is_phylo(tree):
        return from_ape(tree)
    if hasattr(root := getattr(tree, "root", None), "clades"):
        return from_biopython(root)
    raise InputError(
        "A tree must be a path, Newick text, a Tree, a Bio.Phylo tree or a phylo from R, "
        f"not {type(tree).__name__}."
    )


def _in_text(text: str, origin: str) -> list[_Named]:
    if is_xml(text):
        return [_Named(name, partial(copy, raw)) for name, raw in xml_trees(text, origin)]
    entries = tree_entries(text, origin)
    read = partial(_parsed, origin=origin, is_one_of_many=len(entries) > 1)
    return [_Named(entry.name, partial(read, entry), entry.replicate) for entry in entries]


def _parsed(entry: TreeEntry, origin: str, is_one_of_many: bool) -> RawTree:
    newick = entry.newick
    place = f"{origin}, tree {entry.name} (line {newick.line})" if is_one_of_many else origin
    raw = parse_newick(newick.text, place, newick.rooted)
    entry.translate(raw)
    return raw
