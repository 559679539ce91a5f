"""Felsenstein's (1981) pruning, redone only for the nodes above a change.

A node's partials are P(its tips' bases | its own base), laid out as [category, base, pattern] so
that the inner loops run over patterns and vectorize. Each fork has two slots for them. An update
writes only to the slot that the previous state does not use, so going back costs nothing.

`partials[slot]` holds 2^(256 · `rescalings[slot]`) times the true values, against underflow.
"""

import math

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import kernel, leaf_kernel
from gptem.kernels.substitution import transition_matrix

_BOOST = 2.0**256
_LOG_BOOST = math.log(_BOOST)

# Multiplying by this and subtracting twice rounds a number to 32 bits (Dekker 1971).
_SPLITTER = 2.0**21 + 1.0


@leaf_kernel
def branch_distances(length: Floats, rate: Floats, distance: Floats) -> bool:
    """Fill `distance` with length × rate. Return whether all are finite and not negative.

    They are rounded to ten digits. A move that trades length for rate then leaves the distances
    equal to the bit, and nothing needs to be pruned again.
    """
    valid = True
    for node in range(len(length)):
        exact = length[node] * rate[node]
        shifted = exact * _SPLITTER
        distance[node] = shifted - (shifted - exact)
        valid &= distance[node] >= 0.0
    return valid


@leaf_kernel
def mark_stale(
    parent: Ints,
    order: Ints,
    distance: Floats,
    old_parent: Ints,
    old_distance: Floats,
    stale: Bools,
) -> None:
    """Mark the forks that have gained or lost a child, or have a changed branch below them."""
    for node in range(len(parent)):
        if parent[node] != old_parent[node] or distance[node] != old_distance[node]:
            for above in (parent[node], old_parent[node]):
                if above >= 0:
                    stale[above] = True
    for node in order[:-1]:
        if stale[node]:
            stale[parent[node]] = True


@kernel
def prune(
    parent: Ints,
    order: Ints,
    distance: Floats,
    eigenvalues: Floats,
    projections: Floats,
    site_rates: Floats,
    tips: Floats,
    stale: Bools,
    slot: Ints,
    partials: Floats,
    rescalings: Floats,
) -> None:
    """Give each stale fork its other slot, and compute its partials there.

    `tips` is [tip, base, pattern]. A fork may have any number of children.
    """
    n_tips = len(tips)
    first_child, next_sibling = np.empty(len(parent), np.int64), np.empty(len(parent), np.int64)
    for node in range(len(parent)):
        first_child[node] = -1
    for node in order[:-1]:
        next_sibling[node], first_child[parent[node]] = first_child[parent[node]], node

    matrix, size = np.empty((4, 4)), np.empty(tips.shape[2])
    for fork in order:
        if fork < n_tips or not stale[fork]:
            continue
        slot[fork] ^= 1
        own, own_rescalings = partials[slot[fork]], rescalings[slot[fork]]
        child, first = first_child[fork], True
        _fill(own_rescalings, 0.0)
        while child >= 0:
            last = next_sibling[child] < 0
            _fill(size, 0.0)
            for category in range(len(site_rates)):
                scaled = distance[child] * site_rates[category]
                transition_matrix(eigenvalues, projections, scaled, matrix)
                below = tips[child] if child < n_tips else partials[slot[child], category]
                _absorb(matrix, below, own[category], first, size)
            if child >= n_tips:
                _add(own_rescalings, rescalings[slot[child]])
            if last or not first:
                _rescale(own, size, own_rescalings)
            child, first = next_sibling[child], False


@leaf_kernel
def _absorb(p: Floats, below: Floats, own: Floats, first: bool, size: Floats) -> None:
    """Multiply `own` by p · below, or start it with that. Add each pattern's sum to `size`."""
    for base in range(4):
        a, c, g, t = p[base, 0], p[base, 1], p[base, 2], p[base, 3]
        for k in range(len(size)):
            value = a * below[0, k] + c * below[1, k] + g * below[2, k] + t * below[3, k]
            if not first:
                value *= own[base, k]
            own[base, k] = value
            size[k] += value


@leaf_kernel
def _rescale(own: Floats, size: Floats, rescalings: Floats) -> None:
    for k in range(len(size)):
        while 0.0 < size[k] < 1.0 / _BOOST:
            size[k] *= _BOOST
            rescalings[k] += 1.0
            for category in range(len(own)):
                for base in range(4):
                    own[category, base, k] *= _BOOST


@leaf_kernel
def _fill(values: Floats, value: float) -> None:
    for k in range(len(values)):
        values[k] = value


@leaf_kernel
def _add(total: Floats, values: Floats) -> None:
    for k in range(len(total)):
        total[k] += values[k]


@leaf_kernel
def root_log_likelihood(
    partials: Floats, rescalings: Floats, slot: int, frequencies: Floats, counts: Floats
) -> float:
    """Average the root's partials over bases and categories, and sum the sites' logarithms."""
    n_categories = partials.shape[1]
    total = 0.0
    for k in range(len(counts)):
        site = 0.0
        for category in range(n_categories):
            for base in range(4):
                site += frequencies[base] * partials[slot, category, base, k]
        if site <= 0.0:
            return -math.inf
        total += counts[k] * (math.log(site / n_categories) - _LOG_BOOST * rescalings[slot, k])
    return total
