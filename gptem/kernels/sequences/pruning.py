"""Felsenstein's (1981) pruning, redone only for the nodes above a change.

A node's partials are P(its tips' bases | its own base), laid out as [category, base, pattern] so
that the inner loops run over patterns and vectorize. Each fork has two slots for them. An update
writes only to the slot that the previous state does not use, so going back costs nothing.

To prevent underflow, `partials[slot]` holds 2^(256 · `rescalings[slot]`) times the true values.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import inline_kernel, kernel, leaf_kernel
from gptem.kernels.sequences.substitution import transition_matrix

_BOOST = 2.0**256
_LOG_BOOST = math.log(_BOOST)

# Multiplying by this and subtracting twice rounds a number to 32 bits (Dekker 1971).
_SPLITTER = 2.0**21 + 1.0


Four = tuple[float, float, float, float]


class Partials(NamedTuple):
    """The substitution process, the partials of all nodes, and scratch space.

    Attributes:
        tips: The partials of the tips, as [tip, base, pattern].
        slot: For each fork, the index of its current entry in `partials` and `rescalings`.
        matrices: Scratch space for two transition matrices.
        size: Scratch space with one number for each pattern.
    """

    eigenvalues: Floats
    projections: Floats
    site_rates: Floats
    tips: Floats
    slot: Ints
    partials: Floats
    rescalings: Floats
    matrices: Floats
    size: Floats


@inline_kernel
def rounded(distance: float) -> float:
    """Round a distance to about ten significant digits.

    A move that trades a branch's length for its rate then leaves the distance exactly as it was.
    """
    shifted = distance * _SPLITTER
    return shifted - (shifted - distance)


@leaf_kernel
def branch_distances(length: Floats, rate: Floats, distance: Floats) -> bool:
    """Fill `distance` with length × rate. Return whether all are finite and not negative."""
    valid = True
    for node in range(len(length)):
        distance[node] = rounded(length[node] * rate[node])
        valid &= distance[node] >= 0.0
    return valid


@kernel
def prune(
    parent: Ints,
    order: Ints,
    distance: Floats,
    old_parent: Ints,
    old_distance: Floats,
    work: Partials,
) -> None:
    """Recompute the partials of each fork above a changed branch, in that fork's other slot.

    An old distance of NaN counts as changed.
    """
    stale = _stale_forks(parent, order, distance, old_parent, old_distance)
    first_child, next_sibling = _child_lists(parent)
    for fork in order:
        if not stale[fork]:
            continue
        work.slot[fork] ^= 1
        fill(work.rescalings[work.slot[fork]], 0.0)
        left = first_child[fork]
        left_distance, right = distance[left], next_sibling[left]
        if right < 0:  # an only child is joined to a fork that holds no information yet
            fill(work.partials[work.slot[fork]].reshape(-1), 1.0)
            left, left_distance, right = fork, 0.0, left
        while right >= 0:  # children after the second are joined to the product so far
            join(work, fork, left, left_distance, right, distance[right])
            left, left_distance, right = fork, 0.0, next_sibling[right]


@leaf_kernel
def join(
    work: Partials, fork: int, left: int, left_distance: float, right: int, right_distance: float
) -> None:
    """Compute a fork's partials from two nodes below it, and add up their rescalings.

    Each node's partials are carried up its branch, and the product goes into the fork's slot.
    """
    own, tips, size = work.slot[fork], work.tips, work.size
    p, q = work.matrices[0], work.matrices[1]
    fill(size, 0.0)
    for category, rate in enumerate(work.site_rates):
        transition_matrix(work.eigenvalues, work.projections, rate * left_distance, p)
        transition_matrix(work.eigenvalues, work.projections, rate * right_distance, q)
        x = tips[left] if left < len(tips) else work.partials[work.slot[left], category]
        y = tips[right] if right < len(tips) else work.partials[work.slot[right], category]
        _multiply(p, x, q, y, work.partials[own, category], size)
    for child in (left, right):
        if child >= len(tips) and child != fork:
            _add(work.rescalings[own], work.rescalings[work.slot[child]])
    _rescale(work.partials[own], size, work.rescalings[own])


@kernel
def _stale_forks(
    parent: Ints, order: Ints, distance: Floats, old_parent: Ints, old_distance: Floats
) -> Bools:
    """Mark the forks that have gained or lost a child, or have a changed branch below them."""
    stale = np.zeros(len(parent), np.bool_)
    for node in range(len(parent)):
        if parent[node] != old_parent[node] or distance[node] != old_distance[node]:
            for above in (parent[node], old_parent[node]):
                if above >= 0:
                    stale[above] = True
    for node in order[:-1]:
        if stale[node]:
            stale[parent[node]] = True
    return stale


@kernel
def _child_lists(parent: Ints) -> tuple[Ints, Ints]:
    """Return each node's first child and next sibling, with −1 where there is none."""
    first_child, next_sibling = np.empty(len(parent), np.int64), np.empty(len(parent), np.int64)
    for node in range(len(parent)):
        first_child[node] = next_sibling[node] = -1
    for node in range(len(parent)):
        if parent[node] >= 0:
            next_sibling[node], first_child[parent[node]] = first_child[parent[node]], node
    return first_child, next_sibling


@leaf_kernel
def _multiply(p: Floats, left: Floats, q: Floats, right: Floats, out: Floats, size: Floats) -> None:
    """Set `out` to (p · left) × (q · right), and add each pattern's sum to `size`.

    Nearly all the time goes here. Spelling out the four bases reads each input just once.
    """
    p_a, p_c, p_g, p_t = row_of(p, 0), row_of(p, 1), row_of(p, 2), row_of(p, 3)
    q_a, q_c, q_g, q_t = row_of(q, 0), row_of(q, 1), row_of(q, 2), row_of(q, 3)
    for k in range(len(size)):
        x = left[0, k], left[1, k], left[2, k], left[3, k]
        y = right[0, k], right[1, k], right[2, k], right[3, k]
        a = out[0, k] = dot(p_a, x) * dot(q_a, y)
        c = out[1, k] = dot(p_c, x) * dot(q_c, y)
        g = out[2, k] = dot(p_g, x) * dot(q_g, y)
        t = out[3, k] = dot(p_t, x) * dot(q_t, y)
        size[k] += a + c + g + t


@leaf_kernel
def row_of(matrix: Floats, i: int) -> Four:
    return matrix[i, 0], matrix[i, 1], matrix[i, 2], matrix[i, 3]


@leaf_kernel
def dot(x: Four, y: Four) -> float:
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2] + x[3] * y[3]


@leaf_kernel
def _rescale(own: Floats, size: Floats, rescalings: Floats) -> None:
    """Multiply up the partials of each pattern that is close to underflow, and count how often."""
    for k in range(len(size)):
        while 0.0 < size[k] < 1.0 / _BOOST:
            size[k] *= _BOOST
            rescalings[k] += 1.0
            for category in range(len(own)):
                for base in range(4):
                    own[category, base, k] *= _BOOST


@leaf_kernel
def fill(values: Floats, value: float) -> None:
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
