"""The part of a tree that joins some of its tips, those that are `measured`."""

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import kernel


@kernel
def _lineages(parent: Ints, order: Ints, measured: Bools) -> Ints:
    """Count each node's children that lead to a measured tip.

    A measured tip itself gets the count 2, so that it is kept as a fork would be.
    """
    count = np.zeros(len(parent), np.int64)
    for node in order:
        if node < len(measured) and measured[node]:
            count[node] = 2
        if count[node] and parent[node] >= 0:
            count[parent[node]] += 1
    return count


@kernel
def reroot(parent: Ints, length: Floats, order: Ints, measured: Bools) -> tuple[Ints, Floats, Ints]:
    """Move the root to the last common ancestor of the measured tips.

    Return the new parents, lengths and post-order. Nodes keep their numbers and their distances.
    """
    count, node = _lineages(parent, order, measured), -1
    for candidate in order:
        if count[candidate] > 1:
            node = candidate
    new_parent, new_length, new_order = parent.copy(), length.copy(), order.copy()
    turned = np.zeros(len(parent), np.bool_)
    below, place = -1, len(parent) - 1
    while node >= 0:
        new_parent[node], new_length[node] = below, 0.0 if below < 0 else length[below]
        new_order[place], turned[node] = node, True
        below, node, place = node, parent[node], place - 1
    place = 0
    for node in order:
        if not turned[node]:
            new_order[place] = node
            place += 1
    return new_parent, new_length, new_order


@kernel
def prune(
    parent: Ints, length: Floats, retention: Floats, order: Ints, measured: Bools
) -> tuple[Ints, Floats, Floats, Ints, Ints]:
    """Drop the unmeasured tips from a tree that `reroot` gave, and join branches that do not fork.

    The new nodes are numbered tips first and then in post-order. Return their parents, lengths,
    retentions and old numbers, and for each old node the new branch that contains its branch, or
    −1.
    """
    count, source = _lineages(parent, order, measured), np.empty(len(parent), np.int64)
    branch, n = np.full(len(parent), -1), 0
    for k in range(len(measured) + len(parent)):
        node = k if k < len(measured) else order[k - len(measured)]
        if count[node] > 1 and branch[node] < 0:
            source[n], branch[node] = node, n
            n += 1
    new_parent, new_length, kept = np.full(n, -1), np.zeros(n), np.ones(n)
    for node in order[:-1]:
        own, above = branch[node], parent[node]
        if own >= 0:
            new_length[own] += kept[own] ** 2 * length[node]
            kept[own] *= retention[node] if len(retention) else 1.0
            if count[above] > 1:
                new_parent[own] = branch[above]
            else:
                branch[above] = own
    return new_parent, new_length, kept[: n if len(retention) else 0], source[:n], branch
