"""The ratio of G-Wishart constants that adding an edge e = (i, j) to a graph G brings.

Eliminate i and j last. All other rows of φ then have the same law under G and G + e, so

    I_G / I_{G+e} = E[g] / r₀,   g = exp(−½ (R_ji φ_ii − R_jj b / φ_ii)²) ≤ 1,

where b = Σ_k φ_ki φ_kj comes from an exact draw under G + e, R is the upper Cholesky factor of
the rate on (j, i), R_ii² φ_ii² ~ χ²(δ), and r₀ = 2√π Γ((δ+1)/2) / (Γ(δ/2) R_ii R_jj).
A Metropolis step that uses 1 / r₀, and lets an addition through with probability g, is exact.
"""

import math

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import inline_kernel, kernel, leaf_kernel
from gptem.kernels.graphs.elimination import eliminate, expected_work, has_member
from gptem.kernels.graphs.gwishart import draw_group, product_of_rows, row_rates
from gptem.kernels.numerics.linalg import cholesky_of_block
from gptem.kernels.numerics.random import Stream, chi_square, uniform

# The entries of `counts`. Approximated flips are among the accepted ones.
PROPOSED, ACCEPTED, APPROXIMATED, ABANDONED = range(4)
# The other two outcomes of `flip_factor`.
CLOSED_FORM, DRAWN = range(4, 6)

UNLIMITED = 2**62
"""A number of `attempts` so large that, with an infinite `max_work`, the draw always succeeds."""

# `_draw_weight` returns these in place of g if the draw would cost too much, or if it fails.
_OUT_OF_REACH, _EXHAUSTED = -1.0, -2.0


@leaf_kernel
def _log_clique_ratio(delta: float, rate: Floats, members: Ints, d: int, lower: Floats) -> float:
    """Return log I_{G+e} / I_G in closed form, for the edge between members d and d + 1.

    The result is exact if the first d `members` are a clique that separates those two.
    """
    cholesky_of_block(rate, members, d + 2, lower)
    first, second = lower[d, d] ** 2, lower[d + 1, d + 1] ** 2 + lower[d + 1, d] ** 2
    half = 0.5 * (delta + d + 1)
    return (
        0.5 * math.log(4.0 * math.pi / (first * second))
        + math.lgamma(half)
        - math.lgamma(half - 0.5)
        - half * math.log(lower[d + 1, d + 1] ** 2 / second)
    )


@kernel
def log_pair_ratios(delta: float, rate: Floats) -> Floats:
    """Return the matrix of log r₀ for all pairs of vertices."""
    p = len(rate)
    result = np.zeros((p, p))
    constant = (
        0.5 * math.log(4.0 * math.pi) + math.lgamma(0.5 * delta + 0.5) - math.lgamma(0.5 * delta)
    )
    for i in range(p):
        for j in range(i):
            determinant = rate[i, i] * rate[j, j] - rate[i, j] ** 2
            result[i, j] = result[j, i] = constant - 0.5 * math.log(determinant)
    return result


@kernel
def decide_flip(
    stream: Stream,
    graph: Bools,
    i: int,
    j: int,
    margin: float,
    delta: float,
    rate: Floats,
    log_pair_ratio: float,
    max_work: float,
    attempts: int,
    counts: Ints,
) -> bool:
    """Decide whether to accept a flip of the edge (i, j), and add the outcome to `counts`.

    `margin` is the flip's log acceptance ratio, computed with 1 / r₀ in place of I_G / I_{G+e},
    minus the random threshold that it must exceed.

    Where the common neighbours are a clique that separates i from j, E[g] has a closed form.
    Where an exact draw would cost more than `max_work`, the same formula is an approximation
    (Mohammadi, Massam and Letac 2023). If the draw fails, the flip is abandoned. All three
    rules look at G + e alone, so they treat a flip and its reverse alike.
    """
    p, adding = len(graph), not graph[i, j]
    counts[PROPOSED] += 1
    if adding and not margin > 0.0:  # E[g] is at most 1
        return False
    i, j = min(i, j), max(i, j)
    members = np.empty(p, np.int64)
    d = _common_neighbours(graph, i, j, members)
    log_ratio = _log_clique_ratio(delta, rate, members, d, np.empty((d + 2, d + 2)))
    log_mean = min(log_pair_ratio - log_ratio, 0.0)
    accepted = (margin + log_mean if adding else margin - log_mean) > 0.0
    if not (accepted or adding):
        return False

    if not _is_separating_clique(graph, members, d, np.empty(p, np.int64), np.zeros(p, np.bool_)):
        g = 1.0  # a removal does not use g, and draws it only to learn whether the draw fails
        if adding or attempts < UNLIMITED:
            g = _draw_weight(stream, graph, i, j, delta, rate, max_work, attempts)
        if g == _OUT_OF_REACH:
            counts[APPROXIMATED] += int(accepted)
        elif g == _EXHAUSTED:
            counts[ABANDONED] += 1
            accepted = False
        else:
            accepted = uniform(stream) < g if adding else margin > 0.0
    counts[ACCEPTED] += int(accepted)
    return accepted


@kernel
def flip_factor(
    stream: Stream,
    graph: Bools,
    i: int,
    j: int,
    delta: float,
    rate: Floats,
    log_pair_ratio: float,
    max_work: float,
    attempts: int,
) -> tuple[int, float]:
    """Return how E[g] was handled, and the term that corrects a log ratio computed with 1 / r₀.

    The rules are those of `decide_flip`, but g is drawn before the decision, and vetoes the flip by
    making the term −inf. Such terms add up, so one proposal may have any number of flips and
    priors.
    """
    p, adding = len(graph), not graph[i, j]
    i, j = min(i, j), max(i, j)
    members = np.empty(p, np.int64)
    d = _common_neighbours(graph, i, j, members)
    log_ratio = _log_clique_ratio(delta, rate, members, d, np.empty((d + 2, d + 2)))
    log_factor = min(log_pair_ratio - log_ratio, 0.0) * (1.0 if adding else -1.0)
    if _is_separating_clique(graph, members, d, np.empty(p, np.int64), np.zeros(p, np.bool_)):
        return CLOSED_FORM, log_factor
    g = 1.0
    if adding or attempts < UNLIMITED:
        g = _draw_weight(stream, graph, i, j, delta, rate, max_work, attempts)
    if g == _OUT_OF_REACH:
        return APPROXIMATED, log_factor
    if g == _EXHAUSTED:
        return ABANDONED, -math.inf
    return DRAWN, -math.inf if adding and uniform(stream) >= g else 0.0


@inline_kernel
def _common_neighbours(graph: Bools, i: int, j: int, members: Ints) -> int:
    """List the common neighbours of i and j in `members`, and return their number.

    The vertices i and j themselves are put after them.
    """
    d = 0
    for v in range(len(graph)):
        if graph[i, v] and graph[j, v]:
            members[d] = v
            d += 1
    members[d], members[d + 1] = i, j
    return d


@leaf_kernel
def _is_separating_clique(graph: Bools, members: Ints, d: int, stack: Ints, seen: Bools) -> bool:
    i, j = members[d], members[d + 1]
    for a in range(d):
        seen[members[a]] = True
        for b in range(a):
            if not graph[members[a], members[b]]:
                return False
    seen[i] = seen[j] = True
    stack[0], height = i, 1
    while height:
        height -= 1
        v = stack[height]
        for u in range(len(graph)):
            if graph[v, u] and not seen[u]:
                if graph[u, j]:
                    return False
                seen[u], stack[height] = True, u
                height += 1
    return True


@kernel
def _draw_weight(
    stream: Stream,
    graph: Bools,
    i: int,
    j: int,
    delta: float,
    rate: Floats,
    max_work: float,
    attempts: int,
) -> float:
    """Draw g, building only the groups of rows that enter b."""
    p = len(graph)
    larger, last, needed = graph.copy(), np.zeros(p, np.bool_), np.zeros(p, np.bool_)
    larger[i, j] = larger[j, i] = last[i] = last[j] = True
    rows = eliminate(larger, last, max_work)
    if rows.n_fill > max_work:
        return _OUT_OF_REACH
    for v in range(p):
        if not last[v] and has_member(rows, v, i) and has_member(rows, v, j):
            needed[rows.group[v]] = True
    if max_work < math.inf:
        work, total = expected_work(rows, delta), 0.0
        for group in range(p):
            total += work[group] if needed[group] else 0.0
        if total > max_work:
            return _OUT_OF_REACH

    rates, factor = row_rates(larger, rate, rows), np.zeros((p, p))
    for group in range(p):
        if needed[group] and not draw_group(stream, rows, rates, delta, group, attempts, factor):
            return _EXHAUSTED
    schur = rate[i, i] - rate[i, j] ** 2 / rate[j, j]
    diagonal = math.sqrt(chi_square(stream, delta) / schur)
    miss = rate[i, j] * diagonal - rate[j, j] * product_of_rows(factor, i, j) / diagonal
    return math.exp(-0.5 * miss * miss / rate[j, j])
