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
    return sum_below(tree, 1 * (np.arange(len(tree.parent)) < tree.n_tips))


def sum_below(tree: TreeView, counts: Ints) -> Ints:
    """For each node, the sum of its own count and those of all its descendants."""
    totals, parent = counts.tolist(), tree.parent.tolist()
    for node in tree.order[:-1].tolist():
        totals[parent[node]] += totals[node]
    return np.array(totals)


def clade_name(first: str, last: str, size: int) -> str:
    """A name for a tip, or for the smallest clade that holds two tips."""
    first, last = excerpt(first), excerpt(last)
    return first if size == 1 else f"the clade of {first} and {last} ({size:,} taxa)"
