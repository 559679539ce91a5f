"""Passes over a tree for complete data, where every variance is a multiple of K⁻¹.

A tree is `parent` and `length` for each node, tips first, and a post-`order`. The root's length
is the variance of its prior. Unless `retention` is empty, a node starts from that multiple of its
parent's value, as under Ornstein-Uhlenbeck.
"""

import math

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import inline_kernel, kernel, leaf_kernel
from gptem.kernels.numerics.log_product import add_log

# Values imputed at one point of the tree agree to rounding, not to the bit.
_COINCIDENT_TOLERANCE = 1e-6
# The largest variance of a message, as a multiple of the variance of a node. A message that is this
# vague changes nothing by more than 1e-8.
_VAGUEST = 1e16


@inline_kernel
def group_of(groups: Ints, node: int) -> int:
    """Return the group of a node's branch, which is 0 on a tree without groups."""
    return groups[node] if len(groups) else 0


@inline_kernel
def stretch(variance: float, branch: float, retention: float) -> float:
    """Return the factor that turns a message about a node into a message about its parent.

    A message is an estimate of a node's value from the data below it, and has this `variance`. The
    factor is 1 / retention, but it is capped where the message becomes too vague to matter, so that
    nothing can overflow.
    """
    if retention == 1.0:
        return 1.0
    limit = math.sqrt(_VAGUEST * branch / (variance * (1.0 - retention * retention)))
    return max(limit, 1.0) if limit * retention < 1.0 else 1.0 / retention


@kernel
def independent_contrasts(
    parent: Ints, length: Floats, retention: Floats, order: Ints, tips: Floats
) -> tuple[Floats, float, Floats, Floats, Ints]:
    """Compute Felsenstein's (1985) contrasts, and one more between the root and a mean of 0.

    Tips at distance 0 count as one, and if their values differ then log|Υ| is infinite. So it is
    for a tip other than 0 at a root whose length is 0. Tips whose first value is NaN are left out.
    `tips` may go on with rows for inner nodes, which then count as known too.

    Returns:
        The contrasts C, with CᵀC = XᵀΥ⁻¹X for the `tips` X and their covariance Υ on the tree.
        The log determinant log|Υ|.
        Each node's mean, given the tips below it.
        The variance of each such mean, or −1 if there are no data below the node.
        For each contrast, the node that it compares with that node's earlier siblings.
    """
    n_tips, p = tips.shape
    contrasts, sources = np.empty((n_tips, p)), np.empty(n_tips, np.int64)
    mean, variance = np.empty((len(parent), p)), np.empty(len(parent))
    for node in range(len(parent)):
        variance[node] = 0.0 if node < n_tips and not math.isnan(tips[node, 0]) else -1.0
    for tip in range(n_tips):
        for a in range(p):
            mean[tip, a] = tips[tip, a]

    count, log_determinant, product, factor = 0, 0.0, 1.0, 1.0
    for node in order[:-1]:
        if variance[node] < 0.0:
            continue
        above, own = parent[node], variance[node] + length[node]
        if len(retention):
            factor = stretch(own, length[node], retention[node])
            own *= factor * factor
            log_determinant -= 2.0 * math.log(factor)
        other = variance[above]
        if other < 0.0:
            variance[above] = own
            for a in range(p):
                mean[above, a] = factor * mean[node, a]
        elif own + other > 0.0:
            share, spread = other / (own + other), 1.0 / math.sqrt(own + other)
            for a in range(p):
                difference = factor * mean[node, a] - mean[above, a]
                contrasts[count, a] = difference * spread
                mean[above, a] += share * difference
            variance[above], sources[count] = own * share, node
            log_determinant, product = add_log(log_determinant, product, own + other)
            count += 1
        else:
            for a in range(p):
                if not _coincide(mean[node, a], mean[above, a]):
                    log_determinant = math.inf

    root = order[-1]
    total = variance[root] + length[root]
    if total == 0.0:
        for a in range(p):
            if not _coincide(mean[root, a], 0.0):
                log_determinant = math.inf
        return (
            contrasts[:count],
            log_determinant + math.log(product),
            mean,
            variance,
            sources[:count],
        )
    sources[count] = root
    for a in range(p):
        contrasts[count, a] = mean[root, a] / math.sqrt(total)
    log_determinant += math.log(product) + math.log(total)
    return contrasts[: count + 1], log_determinant, mean, variance, sources[: count + 1]


@inline_kernel
def _coincide(value: float, other: float) -> bool:
    return not abs(value - other) > _COINCIDENT_TOLERANCE * (1.0 + abs(value))


@leaf_kernel
def draw_nodes(
    parent: Ints,
    length: Floats,
    retention: Floats,
    order: Ints,
    mean: Floats,
    variance: Floats,
    noise: Floats,
) -> None:
    """Turn `mean`, from `independent_contrasts`, into a joint draw of all nodes given the tips.

    The rows of `noise` are independent N(0, K⁻¹).
    """
    for node in order[::-1]:
        if variance[node] == 0.0:
            continue
        above, branch, has_data = parent[node], length[node], variance[node] > 0.0
        own = branch / (variance[node] + branch) if has_data else 0.0
        share = variance[node] / (variance[node] + branch) if has_data else 1.0
        spread, kept = math.sqrt(share * branch), retention[node] if len(retention) else 1.0
        for a in range(mean.shape[1]):
            value = spread * noise[node, a] + (own * mean[node, a] if has_data else 0.0)
            mean[node, a] = value if above < 0 else value + share * kept * mean[above, a]


@leaf_kernel
def sum_from_root(parent: Ints, retention: Floats, order: Ints, values: Floats) -> None:
    """Turn the change along each branch into the value at each node."""
    for node in order[-2::-1]:
        kept = retention[node] if len(retention) else 1.0
        for a in range(values.shape[1]):
            values[node, a] += kept * values[parent[node], a]
