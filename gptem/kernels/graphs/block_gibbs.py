"""Gibbs updates of parts of a G-Wishart matrix K. They keep Σ = K⁻¹ up to date in O(p²).

Given the rest of K, let M be the inverse of K without row and column j, and U the rate. Column
j's entries k at the neighbours A are normal, with precision U_jj M_AA and mean
−M_AA⁻¹ U_Aj / U_jj, and K_jj − kᵀMk is χ²(δ) / U_jj (Wang 2012).
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import kernel, leaf_kernel
from gptem.kernels.numerics.linalg import (
    cholesky_of_block,
    inverse,
    invert_from_cholesky,
    solve_lower,
    solve_upper,
)
from gptem.kernels.numerics.random import Stream, chi_square, normal, shuffle


class Column(NamedTuple):
    """Scratch space for one column: A, the Cholesky factor L of M_AA, and L⁻¹U_Aj."""

    neighbours: Ints
    lower: Floats
    pull: Floats
    scratch: Floats


@kernel
def new_column(p: int) -> Column:
    return Column(np.empty(p, np.int64), np.empty((p, p)), np.empty(p), np.empty(p))


@leaf_kernel
def _add_outer(matrix: Floats, weight: float, vector: Floats) -> None:
    for a in range(len(matrix)):
        scaled = weight * vector[a]
        for b in range(len(matrix)):
            matrix[a, b] += scaled * vector[b]


@leaf_kernel
def open_column(covariance: Floats, j: int, column: Column) -> None:
    """Turn Σ in place into M, the inverse of K without row and column j."""
    for a in range(len(covariance)):
        column.scratch[a] = covariance[j, a]
    _add_outer(covariance, -1.0 / covariance[j, j], column.scratch)


@leaf_kernel
def factorize_column(graph: Bools, m: Floats, rate: Floats, j: int, column: Column) -> int:
    """Fill `column` for the current neighbours of j, and return their number."""
    n = 0
    for a in range(len(graph)):
        if graph[j, a]:
            column.neighbours[n], column.pull[n] = a, rate[j, a]
            n += 1
    cholesky_of_block(m, column.neighbours, n, column.lower)
    solve_lower(column.lower, column.pull, n)
    return n


@leaf_kernel
def close_column(
    stream: Stream,
    precision: Floats,
    m: Floats,
    delta: float,
    rate: Floats,
    j: int,
    column: Column,
    n: int,
) -> None:
    """Draw column j of K from its full conditional, and turn M back into Σ."""
    entries, direction = column.pull, column.scratch
    schur = chi_square(stream, delta) / rate[j, j]
    diagonal, spread = schur, 1.0 / math.sqrt(rate[j, j])
    for a in range(n):
        entries[a] = spread * (normal(stream) - spread * entries[a])
        diagonal += entries[a] * entries[a]
    solve_upper(column.lower, entries, n)
    for b in range(len(m)):
        precision[j, b] = precision[b, j] = m[j, b] = m[b, j] = direction[b] = 0.0
    precision[j, j] = diagonal
    for a in range(n):
        i = column.neighbours[a]
        precision[i, j] = precision[j, i] = entries[a]
        for b in range(len(m)):
            direction[b] += entries[a] * m[i, b]
    direction[j] = -1.0
    _add_outer(m, 1.0 / schur, direction)


@kernel
def update_columns(
    stream: Stream, graph: Bools, precision: Floats, delta: float, rate: Floats, count: int
) -> None:
    """Redraw `count` different columns, in random order."""
    covariance, column = inverse(precision), new_column(len(graph))
    order = np.empty(len(graph), np.int64)
    shuffle(stream, order)
    for j in order[:count]:
        open_column(covariance, j, column)
        n = factorize_column(graph, covariance, rate, j, column)
        close_column(stream, precision, covariance, delta, rate, j, column, n)


@kernel
def draw_wishart(stream: Stream, delta: float, rate: Floats, members: Ints) -> Floats:
    """Draw a G-Wishart matrix on the complete graph of `members`, by Bartlett's decomposition."""
    n = len(members)
    lower, row, result = np.empty((n, n)), np.empty(n), np.zeros((n, n))
    cholesky_of_block(rate, members, n, lower)
    for i in range(n):
        for a in range(n):
            row[a] = normal(stream) if a < i else 0.0
        row[i] = math.sqrt(chi_square(stream, delta + i))
        solve_upper(lower, row, i + 1)
        _add_outer(result, 1.0, row)
    return result


@kernel
def update_cliques(
    stream: Stream, graph: Bools, precision: Floats, delta: float, rate: Floats
) -> None:
    """Redraw one clique around each vertex (Piccioni 2000).

    Single columns move slowly where neighbours are almost collinear. So each clique is grown
    from the neighbours that are most correlated with its vertex under the rate.
    """
    p = len(graph)
    covariance, clique = inverse(precision), np.empty(p, np.int64)
    old, slopes, vector = np.empty((p, p)), np.empty((p, p)), np.empty(p)
    for j in range(p):
        n = _grow_clique(graph, rate, j, clique)
        # The clique's Schur complement in K is the inverse of its block of Σ, and is Wishart.
        new = draw_wishart(stream, delta, rate, clique[:n])
        cholesky_of_block(covariance, clique, n, old)
        invert_from_cholesky(old, n)
        for a in range(n):
            for u in range(p):
                slopes[a, u] = 0.0
            for b in range(n):
                precision[clique[a], clique[b]] += new[a, b] - old[a, b]
                for u in range(p):
                    slopes[a, u] += old[a, b] * covariance[clique[b], u]
        change = inverse(new)
        for a in range(n):
            for b in range(n):
                change[a, b] -= covariance[clique[a], clique[b]]
        for a in range(n):
            for u in range(p):
                vector[u] = 0.0
                for b in range(n):
                    vector[u] += change[a, b] * slopes[b, u]
            for u in range(p):
                for v in range(p):
                    covariance[u, v] += slopes[a, u] * vector[v]


@leaf_kernel
def _grow_clique(graph: Bools, rate: Floats, j: int, clique: Ints) -> int:
    n, best = 0, j
    while best >= 0:
        clique[n] = best
        n += 1
        best, best_strength = -1, -1.0
        for u in range(len(graph)):
            if graph[j, u] and rate[j, u] ** 2 / rate[u, u] > best_strength:
                joined = True
                for a in range(n):
                    joined &= graph[clique[a], u]
                if joined:
                    best, best_strength = u, rate[j, u] ** 2 / rate[u, u]
    return n
