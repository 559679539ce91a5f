"""Passes over a tree for complete data, where every variance is a multiple of K⁻¹.

A tree is `parent` and `length` for each node, tips first, and a post-`order`. The root's length
is the variance of its prior.
"""

import math

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import kernel, leaf_kernel

# Values imputed at one point of the tree agree to rounding, not to the bit.
_COINCIDENT_TOLERANCE = 1e-6


@kernel
def independent_contrasts(
    parent: Ints, length: Floats, order: Ints, tips: Floats
) -> tuple[Floats, float, Floats, Floats]:
    """Felsenstein's (1985) contrasts, with one more between the root and a mean of 0.

    Returns C with CᵀC = XᵀΥ⁻¹X, log|Υ|, and each node's mean and variance given the tips below
    it. Tips at distance 0 count as one, and if they differ log|Υ| is infinite.
    """
    n_tips, p = tips.shape
    contrasts = np.empty((n_tips, p))
    mean, variance = np.empty((len(parent), p)), np.empty(len(parent))
    for node in range(len(parent)):
        variance[node] = 0.0 if node < n_tips else -1.0
    for tip in range(n_tips):
        for a in range(p):
            mean[tip, a] = tips[tip, a]

    count, log_determinant = 0, 0.0
    for node in order[:-1]:
        above, own = parent[node], variance[node] + length[node]
        other = variance[above]
        if other < 0.0:
            variance[above] = own
            for a in range(p):
                mean[above, a] = mean[node, a]
        elif own + other > 0.0:
            share, spread = other / (own + other), 1.0 / math.sqrt(own + other)
            for a in range(p):
                difference = mean[node, a] - mean[above, a]
                contrasts[count, a] = difference * spread
                mean[above, a] += share * difference
            variance[above] = own * share
            log_determinant += math.log(own + other)
            count += 1
        else:
            for a in range(p):
                tolerance = _COINCIDENT_TOLERANCE * (1.0 + abs(mean[node, a]))
                if abs(mean[node, a] - mean[above, a]) > tolerance:
                    log_determinant = math.inf

    root = order[-1]
    total = variance[root] + length[root]
    for a in range(p):
        contrasts[count, a] = mean[root, a] / math.sqrt(total)
    return contrasts[: count + 1], log_determinant + math.log(total), mean, variance


@leaf_kernel
def draw_nodes(
    parent: Ints,
    length: Floats,
    order: Ints,
    mean: Floats,
    variance: Floats,
    noise: Floats,
) -> None:
    """Turn `mean`, from `independent_contrasts`, into a joint draw of all nodes given the tips.

    The rows of `noise` are independent N(0, K⁻¹).
    """
    for node in order[::-1]:
        above, branch = parent[node], length[node]
        if variance[node] > 0.0:
            share = variance[node] / (variance[node] + branch)
            spread = math.sqrt(share * branch)
            for a in range(mean.shape[1]):
                start = 0.0 if above < 0 else mean[above, a]
                mean[node, a] += share * (start - mean[node, a]) + spread * noise[node, a]


@leaf_kernel
def sum_from_root(parent: Ints, order: Ints, values: Floats) -> None:
    """Turn the change along each branch into the value at each node."""
    for node in order[-2::-1]:
        for a in range(values.shape[1]):
            values[node, a] += values[parent[node], a]
