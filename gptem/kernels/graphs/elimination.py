"""Elimination orders: the structure of the Cholesky factor of a sparse matrix."""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import inline_kernel, kernel, leaf_kernel
from gptem.kernels.numerics.bits import as_sets, count_bits, lowest_member, toggle


class Elimination(NamedTuple):
    """The rows of φ, where K = φᵀφ. Each vertex has one, and they are built in `order`.

    Row v is non-zero on `members[v, :size[v]]`: first its `n_free[v]` later neighbours, then the
    fill that eliminating earlier vertices caused, and last v itself. Rows are independent under
    a G-Wishart distribution unless they share a `group`; a chordal graph has no fill, and each
    row is its own group.
    """

    order: Ints
    members: Ints
    n_free: Ints
    size: Ints
    group: Ints
    n_fill: int


@kernel
def eliminate(graph: Bools, last: Bools, max_fill: float) -> Elimination:
    """Order the vertices by greedy minimum fill, with those marked `last` at the end.

    If the fill exceeds `max_fill`, the search stops, and only the result's `n_fill` is meaningful.
    """
    p = len(graph)
    order, n_free = np.empty(p, np.int64), np.empty(p, np.int64)
    size, group = np.empty(p, np.int64), np.empty(p, np.int64)
    members = np.empty((p, p), np.int64)
    joined = as_sets(graph)
    remaining, fill = joined.copy(), np.empty_like(joined)
    cost = np.empty(p, np.int64)  # the pairs of a vertex's neighbours that are not joined
    for v in range(p):
        group[v], unjoined = v, 0
        for a in range(_list(joined[v], members[v], 0)):
            unjoined += _count_unshared(joined, v, members[v, a]) - 1
        cost[v] = unjoined // 2 + (p * p if last[v] else 0)

    n_fill = 0
    for position in range(p):
        order[position] = v = _cheapest(cost)
        for place in range(joined.shape[1]):
            fill[v, place] = remaining[v, place] & ~joined[v, place]
            joined[v, place] &= remaining[v, place]
        n_free[v] = _list(joined[v], members[v], 0)
        count = _list(fill[v], members[v], n_free[v])
        members[v, count], size[v] = v, count + 1
        for a in range(count):
            n_fill += _join_to_neighbours(remaining, cost, members[v, a], v)
        if n_fill > max_fill:
            return Elimination(order, members, n_free, size, group, n_fill)
        for a in range(count):
            cost[members[v, a]] -= _count_unshared(remaining, members[v, a], v) - 1
            toggle(remaining, members[v, a], v)
        cost[v] = 2 * p * p

    rows = Elimination(order, members, n_free, size, group, n_fill)
    if n_fill:
        _find_groups(remaining, fill, rows)
    return rows


@inline_kernel
def _list(words: Ints, out: Ints, count: int) -> int:
    """Put a set's members into `out` after the first `count` entries, and return the new count."""
    for place, word in enumerate(words):
        while word:
            out[count] = lowest_member(word, place)
            count, word = count + 1, word & (word - 1)
    return count


@inline_kernel
def _cheapest(cost: Ints) -> int:
    """Return the first place of the smallest cost. Two simple loops are faster than one."""
    lowest, v = cost[0], 0
    for k in range(len(cost)):
        lowest = min(lowest, cost[k])
    while cost[v] > lowest:
        v += 1
    return v


@inline_kernel
def _count_unshared(graph: Ints, a: int, b: int) -> int:
    """Count the neighbours of a that are not neighbours of b."""
    count = 0
    for place in range(graph.shape[1]):
        count += count_bits(graph[a, place] & ~graph[b, place])
    return count


@inline_kernel
def _join_to_neighbours(graph: Ints, cost: Ints, a: int, v: int) -> int:
    """Join a to the other neighbours of v, and return how many edges that took."""
    count = 0
    for place in range(graph.shape[1]):
        strangers = graph[v, place] & ~graph[a, place]
        while strangers:
            b, strangers = lowest_member(strangers, place), strangers & (strangers - 1)
            if b != a:
                _join(graph, cost, a, b)
                count += 1
    return count


@inline_kernel
def _join(graph: Ints, cost: Ints, a: int, b: int) -> None:
    cost[a] += _count_unshared(graph, a, b)
    cost[b] += _count_unshared(graph, b, a)
    for place in range(graph.shape[1]):
        shared = graph[a, place] & graph[b, place]
        while shared:
            cost[lowest_member(shared, place)] -= 1
            shared &= shared - 1
    toggle(graph, a, b)
    toggle(graph, b, a)


@leaf_kernel
def _find_groups(later: Ints, fill: Ints, rows: Elimination) -> None:
    """Put each row that has fill in one group with the earlier rows that the fill depends on."""
    group = rows.group
    for v in rows.order:
        for a in range(rows.size[v] - 1):
            u, shared = rows.members[v, a], 0
            for place in range(fill.shape[1]):
                shared |= fill[u, place] & later[v, place]
            if shared and group[u] != group[v]:
                old, new = group[u], group[v]
                for w in range(len(group)):
                    group[w] = new if group[w] == old else group[w]


@leaf_kernel
def has_member(rows: Elimination, v: int, u: int) -> bool:
    """Whether row v is non-zero at vertex u."""
    found = False
    for a in range(rows.size[v]):
        found |= rows.members[v, a] == u
    return found


@kernel
def expected_work(rows: Elimination, delta: float) -> Floats:
    """Forecast, for each group, how many rows one exact draw from the prior will build.

    It treats each fill entry as an independent normal, with the variance that the completion
    formula implies under an identity rate. Only running time depends on it.
    """
    p = len(rows.order)
    overlaps, variances = np.zeros((p, p)), np.empty(p)
    work, squared_attempts = np.zeros(p), np.ones(p)
    for v in rows.order:
        members, group = rows.members[v], rows.group[v]
        work[group] += 1.0
        for a in range(rows.size[v] - 1):
            variances[a] = 1.0
            if a >= rows.n_free[v]:
                total = (overlaps[v, members[a]] + overlaps[members[a], v]) / (
                    delta + rows.n_free[v]
                )
                variances[a] = total / (1.0 + total)
                squared_attempts[group] *= 1.0 + total
            for b in range(a):
                overlaps[members[a], members[b]] += variances[a] * variances[b]
    for group in range(p):
        work[group] *= math.sqrt(squared_attempts[group])
    return work
