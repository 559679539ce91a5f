"""Passes over a binary tree whose nodes have heights. Tips come first; the root may be any fork."""

import math

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import leaf_kernel


@leaf_kernel
def link_nodes(parent: Ints, children: Ints, order: Ints) -> bool:
    """Fill `children`, lower number first, and a post-`order`. Return whether it is a tree."""
    n_nodes = len(parent)
    n_tips = (n_nodes + 1) // 2
    for node in range(n_nodes):
        children[node, 0] = children[node, 1] = -1
    roots = 0
    for node in range(n_nodes):
        above = parent[node]
        if above == -1:
            order[0] = node
            roots += 1
        elif n_tips <= above < n_nodes and children[above, 1] < 0:
            children[above, 0 if children[above, 0] < 0 else 1] = node
        else:
            return False
    if roots != 1:
        return False

    # The front of `order` is the stack of nodes to visit, while the result grows from the back.
    waiting, free = 1, n_nodes
    while waiting:
        waiting -= 1
        free -= 1
        node = order[free] = order[waiting]
        if node >= n_tips:
            order[waiting], order[waiting + 1] = children[node, 0], children[node, 1]
            waiting += 2
    return free == 0


@leaf_kernel
def measure_branches(parent: Ints, height: Floats, length: Floats) -> tuple[float, float, bool]:
    """Fill `length`. Return its sum, the tips' mean height and whether all lengths are positive."""
    n_tips = (len(parent) + 1) // 2
    total, tip_heights, positive = 0.0, 0.0, True
    for node in range(len(parent)):
        length[node] = 0.0
        if parent[node] >= 0:
            length[node] = height[parent[node]] - height[node]
            total += length[node]
            positive &= 0.0 < length[node] < math.inf
        if node < n_tips:
            tip_heights += height[node]
    return total, tip_heights / n_tips, positive


@leaf_kernel
def mark_clade(parent: Ints, order: Ints, top: int, inside: Bools) -> None:
    """Set `inside` for `top` and the nodes below it, and clear it for the others."""
    for index in range(len(order) - 1, -1, -1):
        node = order[index]
        inside[node] = node == top or (parent[node] >= 0 and inside[parent[node]])


@leaf_kernel
def pair_time(height: Floats, youngest_first: Ints) -> float:
    """The integral over time of the number of pairs of lineages."""
    n_tips = (len(height) + 1) // 2
    total, lineages, time = 0.0, 0, 0.0
    for node in youngest_first:
        total += 0.5 * lineages * (lineages - 1) * (height[node] - time)
        lineages += 1 if node < n_tips else -1
        time = height[node]
    return total
