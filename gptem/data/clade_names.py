"""Naming the nodes of a tree by the taxa below them."""

import numpy as np

from gptem.arrays import Ints
from gptem.data.tree_view import TreeView
from gptem.data.wording import excerpt


def spanning_tips(tree: TreeView) -> tuple[Ints, Ints]:
    """For each node, a tip below its first child and a tip below its last."""
    first = [node if node < tree.n_tips else -1 for node in range(len(tree.parent))]
    last, parent = first.copy(), tree.parent.tolist()
    for node in tree.order[:-1].tolist():
        above = parent[node]
        if first[above] < 0:
            first[above], last[above] = first[node], last[node]
        else:
            last[above] = first[node]
    return np.array(first), np.array(last)


def clade_sizes(tree: TreeView) -> Ints:
    """The number of tips below each node."""
    sizes, parent = (
        [int(node < tree.n_tips) for node in range(len(tree.parent))],
        tree.parent.tolist(),
    )
    for node in tree.order[:-1].tolist():
        sizes[parent[node]] += sizes[node]
    return np.array(sizes)


def clade_name(first: str, last: str, size: int) -> str:
    """A name for a tip, or for the smallest clade that holds two tips."""
    first, last = excerpt(first), excerpt(last)
    return first if size == 1 else f"the clade of {first} and {last} ({size:,} taxa)"
