"""Elimination orders: the structure of the Cholesky factor of a sparse matrix."""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import kernel, leaf_kernel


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
    remaining = graph.copy()
    cost = np.empty(p, np.int64)  # the pairs of a vertex's neighbours that are not joined
    for v in range(p):
        size[v], group[v], unjoined = 0, v, 0
        for u in range(p):
            if graph[v, u]:
                unjoined += _count_unshared(remaining, v, u) - 1
        cost[v] = unjoined // 2 + (p * p if last[v] else 0)

    n_fill = 0
    for position in range(p):
        v = -1
        for u in range(p):
            if size[u] == 0 and (v < 0 or cost[u] < cost[v]):
                v = u
        order[position] = v
        count = 0
        for u in range(p):
            if remaining[v, u] and graph[v, u]:
                members[v, count] = u
                count += 1
        n_free[v] = count
        for u in range(p):
            if remaining[v, u] and not graph[v, u]:
                members[v, count] = u
                count += 1
        members[v, count] = v
        size[v] = count + 1

        for a in range(count):
            for b in range(a):
                if not remaining[members[v, a], members[v, b]]:
                    _join(remaining, cost, members[v, a], members[v, b])
                    n_fill += 1
        if n_fill > max_fill:
            return Elimination(order, members, n_free, size, group, n_fill)
        for a in range(count):
            cost[members[v, a]] -= _count_unshared(remaining, members[v, a], v) - 1
        for a in range(count):
            remaining[members[v, a], v] = False

    rows = Elimination(order, members, n_free, size, group, n_fill)
    if n_fill:
        _find_groups(graph, rows)
    return rows


@leaf_kernel
def _count_unshared(graph: Bools, a: int, b: int) -> int:
    """Count the neighbours of a that are not neighbours of b."""
    count = 0
    for c in range(len(graph)):
        count += int(graph[a, c] > graph[b, c])
    return count


@leaf_kernel
def _join(graph: Bools, cost: Ints, a: int, b: int) -> None:
    cost[a] += _count_unshared(graph, a, b)
    cost[b] += _count_unshared(graph, b, a)
    for c in range(len(graph)):
        cost[c] -= int(graph[a, c] & graph[b, c])
    graph[a, b] = graph[b, a] = True


@leaf_kernel
def _find_groups(graph: Bools, rows: Elimination) -> None:
    """Put each row that has fill in one group with the earlier rows that the fill depends on."""
    p = len(graph)
    group, members = rows.group, rows.members
    for v in rows.order:
        for a in range(rows.size[v] - 1):
            u = members[v, a]
            for b in range(rows.n_free[u], rows.size[u] - 1):
                if group[u] != group[v] and has_member(rows, v, members[u, b]):
                    old = group[u]
                    for w in range(p):
                        if group[w] == old:
                            group[w] = group[v]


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
    variance = np.zeros((p, p))
    work, attempts = np.zeros(p), np.zeros(p)
    for v in rows.order:
        work[rows.group[v]] += 1.0
        for a in range(rows.size[v] - 1):
            u = rows.members[v, a]
            if a < rows.n_free[v]:
                variance[u, v] = 1.0
                continue
            total = 0.0
            for k in range(p):
                total += variance[u, k] * variance[v, k]
            total /= delta + rows.n_free[v]
            variance[u, v] = total / (1.0 + total)
            attempts[rows.group[v]] += 0.5 * math.log(1.0 + total)
    for g in range(p):
        work[g] *= math.exp(attempts[g])
    return work
