"""Passes that compare the clades of trees in which every node comes before its parent."""

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import leaf_kernel


@leaf_kernel
def combine_keys(parent: Ints, keys: Ints) -> None:
    """Turn the keys of the forks, which start at 0, into the exclusive or of their tips' keys."""
    for node in range(len(parent) - 1):
        keys[parent[node]] ^= keys[node]


@leaf_kernel
def node_heights(parent: Ints, length: Floats, height: Floats) -> None:
    """Fill `height` with each node's time before the tip that is farthest from the root."""
    height[-1] = deepest = 0.0
    for node in range(len(parent) - 2, -1, -1):
        height[node] = height[parent[node]] + length[node]
        deepest = max(deepest, height[node])
    for node in range(len(parent)):
        height[node] = deepest - height[node]


@leaf_kernel
def common_ancestors(target: Ints, parent: Ints, n_tips: int, ancestor: Ints) -> None:
    """For each node of the tree `target`, find its tips' last common ancestor in another tree."""
    for node in range(len(target)):
        ancestor[node] = node if node < n_tips else -1
    for node in range(len(target) - 1):
        first, second = ancestor[node], ancestor[target[node]]
        while second >= 0 and first != second:
            if first < second:
                first = parent[first]
            else:
                second = parent[second]
        ancestor[target[node]] = first
