"""The groups of a tree's nodes as a hidden Markov chain, with equal rates between all groups.

Along a branch the group is either kept, or drawn anew from all groups with equal probabilities.
"""

import math

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import leaf_kernel
from gptem.kernels.numerics.log_product import add_log
from gptem.kernels.numerics.random import Stream, uniform


@leaf_kernel
def filter_groups(parent: Ints, order: Ints, redrawn: Floats, weights: Floats) -> float:
    """Prune (Felsenstein 1981), and return the log of the total weight of all paintings.

    `weights` has a row for each node, with a factor for each group that it may be in. A row becomes
    the relative weight of all that lies at and below its node. `redrawn` is each branch's chance of
    a new draw, which is 1 for the root.
    """
    n_groups, logarithm, product = weights.shape[1], 0.0, 1.0
    for node in order:
        above, total = parent[node], 0.0
        for group in range(n_groups):
            total += weights[node, group]
        if above < 0:
            return logarithm + math.log(product) + math.log(total / n_groups)
        anew, kept, scale = redrawn[node] * total / n_groups, 1.0 - redrawn[node], 0.0
        for group in range(n_groups):
            weights[above, group] *= anew + kept * weights[node, group]
            scale += weights[above, group]
        for group in range(n_groups):
            weights[above, group] /= scale
        logarithm, product = add_log(logarithm, product, scale)
    return math.nan


@leaf_kernel
def draw_groups(
    stream: Stream, parent: Ints, order: Ints, redrawn: Floats, weights: Floats, groups: Ints
) -> None:
    """Draw the `groups` from the root down, given the `weights` that `filter_groups` has left."""
    n_groups = weights.shape[1]
    for node in order[::-1]:
        anew, total = redrawn[node] / n_groups, 0.0
        old = groups[parent[node]] if parent[node] >= 0 else 0
        for group in range(n_groups):
            total += weights[node, group]
        left = uniform(stream) * (anew * total + (1.0 - redrawn[node]) * weights[node, old])
        groups[node] = old
        if left < anew * total:
            for group in range(n_groups):
                if weights[node, group] > 0.0 and left >= 0.0:
                    groups[node] = group
                    left -= anew * weights[node, group]
