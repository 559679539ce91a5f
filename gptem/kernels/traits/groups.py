"""Brownian motion on a tree whose branches are in groups, each with its own precision matrix.

A *joint* is a node at which the group changes. Once the joints' values are known, each connected
piece of one group is a tree of its own, on which all variances are multiples of one matrix. So the
scalar passes of `contrasts` serve. `known` has a row for each node, which is NaN but for the tips
and the joints.
"""

import math

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import inline_kernel, kernel, leaf_kernel
from gptem.kernels.numerics.random import Stream, fill_normal
from gptem.kernels.traits.contrasts import draw_nodes, independent_contrasts

# A density this far below the largest is as good as 0. With the floor, a group that is the only one
# which a branch can have never gets a weight of exactly 0.
_LEAST_LOG_WEIGHT = -200.0


@kernel
def scatter_by_group(contrasts: Floats, groups: Ints, n_groups: int) -> tuple[Floats, Ints]:
    """Return CᵀC for the contrasts C of each group, and their number."""
    p = contrasts.shape[1]
    matrices, counts = np.zeros((n_groups, p, p)), np.zeros(n_groups, np.int64)
    for row, group in enumerate(groups):
        counts[group] += 1
        for a in range(p):
            for b in range(p):
                matrices[group, a, b] += contrasts[row, a] * contrasts[row, b]
    return matrices, counts


@kernel
def draw_between_joints(
    stream: Stream,
    parent: Ints,
    length: Floats,
    order: Ints,
    groups: Ints,
    known: Floats,
    roots: Floats,
) -> Floats:
    """Draw all nodes given the `known` ones. `roots` are the lower Cholesky factors of each K⁻¹."""
    no_pull = np.empty(0)
    _, _, nodes, variance, _ = independent_contrasts(parent, length, no_pull, order, known)
    noise = np.zeros(nodes.shape)
    for node in range(len(nodes)):
        if variance[node] != 0.0:
            fill_normal(stream, noise[node : node + 1])
            root = roots[groups[node]]
            for a in range(len(root) - 1, -1, -1):
                total = 0.0
                for b in range(a + 1):
                    total += root[a, b] * noise[node, b]
                noise[node, a] = total
    draw_nodes(parent, length, no_pull, order, nodes, variance, noise)
    return nodes


@inline_kernel
def _square(change: Floats, factor: Floats) -> float:
    """Return xᵀKx, given the upper Cholesky factor of K."""
    square = 0.0
    for a in range(len(change)):
        total = 0.0
        for b in range(a, len(change)):
            total += factor[a, b] * change[b]
        square += total * total
    return square


@inline_kernel
def _fill_change(nodes: Floats, node: int, above: int, change: Floats) -> None:
    for a in range(len(change)):
        change[a] = nodes[node, a] - (nodes[above, a] if above >= 0 else 0.0)


@kernel
def squared_segments(
    parent: Ints, length: Floats, groups: Ints, nodes: Floats, factors: Floats
) -> Floats:
    """Return xᵀKx / length for the change x along each branch; NaN at the root and for length 0.

    `factors` are the upper Cholesky factors of the groups' K.
    """
    squares, change = np.full(len(parent), np.nan), np.empty(nodes.shape[1])
    for node in range(len(parent)):
        if length[node] > 0.0 and parent[node] >= 0:
            _fill_change(nodes, node, parent[node], change)
            squares[node] = _square(change, factors[groups[node]]) / length[node]
    return squares


@kernel
def weigh_groups(
    parent: Ints, length: Floats, nodes: Floats, factors: Floats, weights: Floats
) -> None:
    """Multiply each branch's `weights` by the relative density of its change under each group."""
    n_groups, p = len(factors), nodes.shape[1]
    change, logs, constants = np.empty(p), np.empty(n_groups), np.zeros(n_groups)
    for group in range(n_groups):
        for a in range(p):
            constants[group] += math.log(factors[group, a, a])
    for node in range(len(parent)):
        if length[node] > 0.0 and _has_choice(weights[node]):
            _fill_change(nodes, node, parent[node], change)
            largest = -math.inf
            for group in range(n_groups):
                logs[group] = (
                    constants[group] - 0.5 * _square(change, factors[group]) / length[node]
                )
                largest = max(largest, logs[group])
            for group in range(n_groups):
                weights[node, group] *= math.exp(max(logs[group] - largest, _LEAST_LOG_WEIGHT))


@inline_kernel
def _has_choice(weights: Floats) -> bool:
    count = 0
    for weight in weights:
        count += weight > 0.0
    return count > 1


@leaf_kernel
def regress_changes(
    parent: Ints, order: Ints, groups: Ints, precisions: Floats, nodes: Floats, j: int, out: Floats
) -> None:
    """Sum Σ_k x_k K_jk / K_jj, over the traits k other than j, along the path to each node.

    Here x is the change along a branch and K is its group's. Given the other traits at all nodes,
    trait j plus this sum is a scalar Brownian motion, of rate 1 / K_jj on each branch.
    """
    for node in order[::-1]:
        above, row, total = parent[node], precisions[groups[node], j], 0.0
        for k in range(len(row)):
            if k != j and row[k] != 0.0:
                total += row[k] * (nodes[node, k] - (nodes[above, k] if above >= 0 else 0.0))
        out[node] = total / row[j] + (out[above] if above >= 0 else 0.0)
