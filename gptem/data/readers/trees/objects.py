"""Trees as other libraries hold them: Biopython's, and those of R's ape through reticulate."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from gptem.data.readers.trees.raw_tree import RawTree
from gptem.errors import InputError

Link = tuple[Hashable, Hashable, float]
"""A parent, its child and the length between them."""


def from_biopython(root: Any, origin: str = "The Bio.Phylo tree") -> RawTree:
    # Biopython calls every Newick tree unrooted, so its flag says nothing.
    raw = RawTree(origin)
    stack = [(root, -1)]
    while stack:
        clade, parent = stack.pop()
        node = raw.add_node(parent)
        if clade.branch_length is not None:
            raw.length[node] = float(clade.branch_length)
        if not clade.clades:
            species = (x.scientific_name or x.code for x in getattr(clade, "taxonomies", ()))
            raw.names[node] = str(clade.name or next(species, None) or "")
        stack.extend((child, node) for child in reversed(clade.clades))
    return raw


def is_phylo(source: object) -> bool:
    return isinstance(source, Mapping) and "edge" in source


def from_ape(phylo: Mapping[str, Any]) -> RawTree:
    """Convert a `phylo` object of R's ape, in which the tips are the nodes numbered from 1 up."""
    if "tip.label" not in phylo:
        raise InputError(
            "The trees keep their tips' names in an attribute, which does not reach Python. In R, "
            "give ape::.uncompressTipLabel(trees)."
        )
    edges = np.asarray(phylo["edge"], dtype=np.int64).reshape(-1, 2).tolist()
    lengths = np.ravel(np.asarray(phylo.get("edge.length", [np.nan] * len(edges)), dtype=float))
    if len(lengths) != len(edges):
        raise InputError("The phylo tree needs one edge.length for each edge.")
    links = ((a, b, length) for (a, b), length in zip(edges, lengths.tolist(), strict=True))
    names: dict[Hashable, str] = dict(enumerate(map(str, np.ravel(phylo["tip.label"])), 1))
    return from_links(links, names, "The phylo tree")


def from_links(links: Iterable[Link], names: Mapping[Hashable, str], origin: str) -> RawTree:
    children: dict[Hashable, list[tuple[Hashable, float]]] = defaultdict(list)
    for parent, child, length in links:
        children[parent].append((child, length))
    below = [child for family in children.values() for child, _ in family]
    roots = children.keys() - below
    raw, stack = RawTree(origin), [(root, np.nan, -1) for root in roots]
    while stack and len(roots) == 1 and len(raw.parent) <= len(below):
        key, length, parent = stack.pop()
        node = raw.add_node(parent)
        raw.length[node] = length
        if key not in children:
            raw.names[node] = names.get(key, "")
        stack.extend((child, length, node) for child, length in reversed(children.get(key, ())))
    if not len(raw.parent) - 1 == len(below) == len(set(below)):
        raise InputError(f"{origin} is not a tree: it needs one root, and one parent for all else.")
    return raw
