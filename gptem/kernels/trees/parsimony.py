"""The fewest changes that can give the states at the tips."""

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import inline_kernel, kernel, leaf_kernel


@kernel
def count_changes(parent: Ints, order: Ints, sides: Floats) -> Ints:
    """Count the fewest changes of state that each row of `sides` needs (Sankoff 1975).

    A row gives each tip's state as 0 or 1, or as NaN if it is unknown.
    """
    counts, cost = np.empty(len(sides), np.int64), np.empty((len(parent), 2), np.int64)
    for k, row in enumerate(sides):
        for node in range(len(parent)):
            for side in range(2):
                cost[node, side] = len(parent) if node < len(row) and row[node] == 1 - side else 0
        for node in order[:-1]:
            for side in range(2):
                cost[parent[node], side] += min(cost[node, side], cost[node, 1 - side] + 1)
        counts[k] = min(cost[order[-1], 0], cost[order[-1], 1])
    return counts


@leaf_kernel
def regraft_costs(
    parent: Ints, children: Ints, order: Ints, node: int, below: Ints, above: Ints, costs: Ints
) -> None:
    """Fill `costs` with the changes added by moving `node`'s subtree onto each other branch.

    Changes are counted by Fitch's (1971) method. `below` must hold the tips' bases as [node, base,
    word], with a bit for each site, and `above` is scratch space of the same shape. A branch that
    is gone once the subtree is cut off gets the cost −1.
    """
    fork = parent[node]
    sibling = children[fork, 0] + children[fork, 1] - node
    for inner in order:
        if inner == fork:  # the sibling takes its place
            _merge_bases(below[sibling], below[sibling], below[fork])
        elif children[inner, 0] >= 0:
            _merge_bases(below[children[inner, 0]], below[children[inner, 1]], below[inner])
    costs[order[-1]] = -1
    for k in range(len(order) - 2, -1, -1):
        target = order[k]
        top = parent[target]
        if target == node or (costs[top] < 0 and parent[top] >= 0):
            costs[target] = -1
            continue
        other = below[children[top, 0] + children[top, 1] - target]
        if top == fork:
            _merge_bases(above[fork], above[fork], above[target])
        else:
            _merge_bases(other, other if parent[top] < 0 else above[top], above[target])
        _merge_bases(below[target], above[target], above[node])
        costs[target] = _conflicts(above[node], below[node])
    costs[fork] = -1


@inline_kernel
def _shared(x: Ints, y: Ints, k: int) -> int:
    return x[0, k] & y[0, k] | x[1, k] & y[1, k] | x[2, k] & y[2, k] | x[3, k] & y[3, k]


@leaf_kernel
def _merge_bases(x: Ints, y: Ints, out: Ints) -> None:
    """Set `out` at each site to the bases in both x and y, or if there are none, in either."""
    for k in range(out.shape[1]):
        apart = ~_shared(x, y, k)
        for base in range(4):
            out[base, k] = x[base, k] & y[base, k] | apart & (x[base, k] | y[base, k])


@leaf_kernel
def _conflicts(x: Ints, y: Ints) -> int:
    """Count the sites at which x and y have no base in common."""
    count = 0
    for k in range(x.shape[1]):
        apart = ~_shared(x, y, k)
        while apart:
            apart &= apart - 1
            count += 1
    return count
