"""Exact G-Wishart draws and normalizing constants, row by row of the Cholesky factor.

With K = φᵀφ, the density factorizes over the rows of φ but for the fill, which the completion
formula fixes. Let R be the upper Cholesky factor of the rate on a row's members, and x the row.
The diagonal has (Rx)² ~ χ², the free entries have Rx ~ N(0, 1), and the fill entries cost a
weight exp(−½‖Rx‖²) ≤ 1. Accepting with that weight gives an exact draw, and its mean gives the
constant (after Atay-Kayis and Massam 2005).

Here φ is held transposed and in the vertices' own order: `factor[u, v]` is row v at vertex u.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import kernel, leaf_kernel
from gptem.kernels.graphs.elimination import Elimination, eliminate
from gptem.kernels.numerics.linalg import cholesky_of_block, solve_lower, solve_upper
from gptem.kernels.numerics.random import Stream, chi_square, normal, uniform

# Completing the rate only raises the acceptance rate, so it need not converge.
_COMPLETION_SWEEPS = 30
_COMPLETION_TOLERANCE = 2e-3
_NEGLIGIBLE_LOG_WEIGHT = -700.0


class RowRates(NamedTuple):
    """The factors Rᵀ of all rows, stacked. Row v's factor starts at `lower[start[v]]`."""

    lower: Floats
    start: Ints


@kernel
def row_rates(graph: Bools, rate: Floats, rows: Elimination) -> RowRates:
    """Factorize the rate on each row's members."""
    p = len(graph)
    completed = rate.copy()
    if rows.n_fill and not _is_diagonal(rate):
        _complete_rate(graph, completed, np.empty(p, np.int64), np.empty((p, p)), np.empty((2, p)))
    start = np.empty(p, np.int64)
    lines = width = 0
    for v in range(p):
        start[v] = lines
        lines += rows.size[v]
        width = max(width, rows.size[v])
    lower = np.empty((lines, width))
    for v in range(p):
        cholesky_of_block(completed, rows.members[v], rows.size[v], lower[start[v] :])
    return RowRates(lower, start)


@leaf_kernel
def _is_diagonal(matrix: Floats) -> bool:
    diagonal = True
    for i in range(len(matrix)):
        for j in range(i):
            diagonal &= matrix[i, j] == 0.0
    return diagonal


@leaf_kernel
def _complete_rate(
    graph: Bools, rate: Floats, neighbours: Ints, lower: Floats, vectors: Floats
) -> None:
    """Change the rate's entries off the graph so as to maximize its determinant.

    The density ignores those entries, but this choice makes rejections rarer.
    """
    p = len(graph)
    slopes, column = vectors[0], vectors[1]
    for _ in range(_COMPLETION_SWEEPS):
        settled = True
        for v in range(p):
            n = 0
            for u in range(p):
                column[u] = 0.0
                if graph[v, u]:
                    neighbours[n], slopes[n] = u, rate[v, u]
                    n += 1
            cholesky_of_block(rate, neighbours, n, lower)
            solve_lower(lower, slopes, n)
            solve_upper(lower, slopes, n)
            for a in range(n):
                for u in range(p):
                    column[u] += slopes[a] * rate[neighbours[a], u]
            for u in range(p):
                if u != v and not graph[v, u]:
                    change = column[u] - rate[v, u]
                    settled &= change * change < _COMPLETION_TOLERANCE**2 * rate[u, u] * rate[v, v]
                    rate[v, u] = rate[u, v] = column[u]
        if settled:
            return


@leaf_kernel
def _propose_group(
    stream: Stream,
    rows: Elimination,
    rates: RowRates,
    delta: float,
    group: int,
    floor: float,
    factor: Floats,
) -> float:
    """Build a group's rows and return their log weight, or −inf once that is below `floor`."""
    log_weight = 0.0
    for v in rows.order:
        if rows.group[v] != group:
            continue
        members, lower = rows.members[v], rates.lower[rates.start[v] :]
        n_free, last = rows.n_free[v], rows.size[v] - 1
        diagonal = math.sqrt(chi_square(stream, delta + n_free)) / lower[last, last]
        factor[v, v] = diagonal
        for a in range(last - 1, -1, -1):
            u = members[a]
            rest = 0.0
            for b in range(a + 1, last + 1):
                rest += lower[b, a] * factor[members[b], v]
            if a < n_free:
                factor[u, v] = (normal(stream) - rest) / lower[a, a]
            else:
                factor[u, v] = 0.0
                factor[u, v] = -product_of_rows(factor, u, v) / diagonal
                log_weight -= 0.5 * (lower[a, a] * factor[u, v] + rest) ** 2
                if not log_weight > floor:
                    return -math.inf
    return log_weight


@leaf_kernel
def product_of_rows(factor: Floats, u: int, v: int) -> float:
    """Return entry (u, v) of K = φᵀφ."""
    total = 0.0
    for k in range(len(factor)):
        total += factor[u, k] * factor[v, k]
    return total


@leaf_kernel
def draw_group(
    stream: Stream,
    rows: Elimination,
    rates: RowRates,
    delta: float,
    group: int,
    attempts: int,
    factor: Floats,
) -> bool:
    """Draw a group's rows exactly, by rejection. Return False if every attempt failed."""
    for _ in range(attempts):
        floor = math.log(uniform(stream)) if rows.n_fill else -1.0
        if _propose_group(stream, rows, rates, delta, group, floor, factor) > floor:
            return True
    return False


@kernel
def redraw(
    stream: Stream,
    graph: Bools,
    rows: Elimination,
    rates: RowRates,
    delta: float,
    attempts: int,
    precision: Floats,
) -> bool:
    """Overwrite `precision` with an exact draw, and say whether that succeeded.

    A group whose attempts all fail keeps its rows. Failure does not depend on their values, so
    the result is still a reversible update that preserves the distribution.
    """
    p = len(graph)
    factor = np.zeros((p, p))
    failed = np.empty(p, np.bool_)
    complete = True
    for g in range(p):
        failed[g] = rows.group[g] == g and not draw_group(
            stream, rows, rates, delta, g, attempts, factor
        )
        complete &= not failed[g]
    if not complete:
        old = np.empty((p, p))
        cholesky_of_block(precision, rows.order, p, old)
        for k in range(p):
            if failed[rows.group[rows.order[k]]]:
                for later in range(k, p):
                    factor[rows.order[later], rows.order[k]] = old[later, k]
    for u in range(p):
        for v in range(u + 1):
            entry = product_of_rows(factor, u, v) if u == v or graph[u, v] else 0.0
            precision[u, v] = precision[v, u] = entry
    return complete


@kernel
def try_redraw(
    stream: Stream, graph: Bools, precision: Floats, delta: float, rate: Floats, attempts: int
) -> bool:
    """Call `redraw` for a graph and a rate whose elimination and factors will not be reused."""
    rows = eliminate(graph, np.zeros(len(graph), np.bool_), math.inf)
    return redraw(stream, graph, rows, row_rates(graph, rate, rows), delta, attempts, precision)


@kernel
def log_normalizer(
    stream: Stream, rows: Elimination, rates: RowRates, delta: float, draws: int
) -> float:
    """Return log I_G, the logarithm of the normalizing constant.

    It is exact if there is no fill, and otherwise a Monte Carlo estimate from `draws` proposals.
    """
    p = len(rows.order)
    total = 0.0
    has_fill = np.zeros(p, np.bool_)
    for v in range(p):
        lower, n_free, last = rates.lower[rates.start[v] :], rows.n_free[v], rows.size[v] - 1
        half = 0.5 * (delta + n_free)
        total += half * math.log(2.0 / lower[last, last] ** 2) + math.lgamma(half)
        for a in range(n_free):
            total += 0.5 * math.log(2.0 * math.pi / lower[a, a] ** 2)
        has_fill[rows.group[v]] |= n_free < last
    factor = np.zeros((p, p))
    for g in range(p):
        if has_fill[g]:
            mean = 0.0
            for _ in range(draws):
                floor = _NEGLIGIBLE_LOG_WEIGHT
                mean += math.exp(_propose_group(stream, rows, rates, delta, g, floor, factor))
            total += math.log(mean / draws) if mean > 0.0 else -math.inf
    return total
