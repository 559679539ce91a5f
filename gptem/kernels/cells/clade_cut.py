"""A cut across a tree, which parts its leaves into clades."""

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import kernel


@kernel
def cut_into_clades(parent: Ints, retention: Floats, order: Ints, most: int) -> tuple[Ints, Floats]:
    """Find the largest clades that have at most `most` nodes.

    For each node, returns the top of its clade, or −1 above the cut, and the share of a change
    at that top which reaches the node.
    """
    size = np.ones(len(parent), np.int64)
    for node in order[:-1]:
        size[parent[node]] += size[node]
    top, effect = np.full(len(parent), -1), np.zeros(len(parent))
    for node in order[::-1]:
        above = parent[node]
        if above >= 0 and top[above] >= 0:
            top[node] = top[above]
            effect[node] = effect[above] * (retention[node] if len(retention) else 1.0)
        elif size[node] <= most:
            top[node], effect[node] = node, 1.0
    return top, effect
