"""Edge flips at one vertex after another, each with that vertex's column of K integrated out."""

import math

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import inline_kernel, kernel
from gptem.kernels.graphs.block_gibbs import (
    Column,
    close_column,
    factorize_column,
    new_column,
    open_column,
)
from gptem.kernels.graphs.prior_ratio import (
    ABANDONED,
    ACCEPTED,
    APPROXIMATED,
    PROPOSED,
    decide_flip,
    flip_factor,
)
from gptem.kernels.numerics.linalg import inverse, solve_lower
from gptem.kernels.numerics.random import Stream, shuffle, uniform


@kernel
def flip_edges(
    stream: Stream,
    graph: Bools,
    precision: Floats,
    posterior_delta: float,
    posterior_rate: Floats,
    pair_log_odds: Floats,
    size_log_odds: Floats,
    delta: float,
    rate: Floats,
    log_pair_ratios: Floats,
    max_work: float,
    attempts: int,
    n_vertices: int,
    counts: Ints,
) -> None:
    """At `n_vertices` random vertices, propose each flip, and then redraw the column.

    Adding (i, j) to a graph of k edges has prior log odds `pair_log_odds[i, j]` plus
    `size_log_odds[k]`.
    """
    p = len(graph)
    covariance, column = inverse(precision), new_column(p)
    n_edges = 0
    for a in range(p):
        for b in range(a):
            n_edges += int(graph[a, b])
    vertices, partners = np.empty(p, np.int64), np.empty(p, np.int64)
    shuffle(stream, vertices)
    for j in vertices[:n_vertices]:
        open_column(covariance, j, column)
        n = factorize_column(graph, covariance, posterior_rate, j, column)
        shuffle(stream, partners)
        for partner in partners:
            i = int(partner)
            if i == j or math.isinf(pair_log_odds[j, i]):
                continue
            present = graph[j, i]
            log_ratio = (
                _log_bayes_factor(covariance, posterior_rate, i, j, present, column, n)
                + pair_log_odds[j, i]
                + size_log_odds[n_edges - int(present)]
                - log_pair_ratios[j, i]
            )
            u = uniform(stream)  # a logistic threshold accepts with probability A / (1 + A)
            margin = (-log_ratio if present else log_ratio) - math.log(u / (1.0 - u))
            if not (present or margin > 0.0):  # most proposals end here, without the cost of a call
                counts[PROPOSED] += 1
            elif decide_flip(
                stream,
                graph,
                i,
                j,
                margin,
                delta,
                rate,
                log_pair_ratios[j, i],
                max_work,
                attempts,
                counts,
            ):
                graph[i, j] = graph[j, i] = not present
                n_edges += -1 if present else 1
                n = factorize_column(graph, covariance, posterior_rate, j, column)
        close_column(stream, precision, covariance, posterior_delta, posterior_rate, j, column, n)


@kernel
def swap_rivals(
    stream: Stream,
    graph: Bools,
    precision: Floats,
    posterior_delta: float,
    posterior_rate: Floats,
    pair_log_odds: Floats,
    delta: float,
    rate: Floats,
    log_pair_ratios: Floats,
    max_work: float,
    attempts: int,
    rivals: Ints,
    n_tries: int,
    counts: Ints,
) -> None:
    """Propose to move a vertex's edge from one of a pair of `rivals` to the other.

    Each of the `n_tries` picks a random vertex and a random row of `rivals`, and makes a proposal
    only if the vertex is joined to exactly one of the two.
    """
    p = len(graph)
    covariance, column = inverse(precision), new_column(p)
    for _ in range(n_tries):
        j, pair = int(uniform(stream) * p), rivals[int(uniform(stream) * len(rivals))]
        old, new = (pair[0], pair[1]) if graph[j, pair[0]] else (pair[1], pair[0])
        if j in (old, new) or graph[j, old] == graph[j, new]:
            continue
        counts[PROPOSED] += 1
        open_column(covariance, j, column)
        log_ratio, approximated, abandoned = 0.0, False, False
        for i in (old, new):
            n, present = factorize_column(graph, covariance, posterior_rate, j, column), graph[j, i]
            log_odds = _log_bayes_factor(covariance, posterior_rate, i, j, present, column, n)
            log_odds += pair_log_odds[j, i] - log_pair_ratios[j, i]
            outcome, log_factor = flip_factor(
                stream, graph, i, j, delta, rate, log_pair_ratios[j, i], max_work, attempts
            )
            log_ratio += log_factor + (-log_odds if present else log_odds)
            approximated |= outcome == APPROXIMATED
            abandoned |= outcome == ABANDONED
            graph[i, j] = graph[j, i] = not present
        u = uniform(stream)
        accepted = log_ratio > math.log(u / (1.0 - u))
        graph[old, j] = graph[j, old] = not accepted
        graph[new, j] = graph[j, new] = accepted
        counts[ACCEPTED] += int(accepted)
        counts[APPROXIMATED] += int(accepted and approximated)
        counts[ABANDONED] += int(abandoned)
        n = factorize_column(graph, covariance, posterior_rate, j, column)
        close_column(stream, precision, covariance, posterior_delta, posterior_rate, j, column, n)


@inline_kernel
def _log_bayes_factor(
    m: Floats, rate: Floats, i: int, j: int, present: bool, column: Column, n: int
) -> float:
    """The log ratio of the integrals over column j, with the edge to i and without it."""
    vector = column.scratch
    for a in range(n):
        other = column.neighbours[a]
        vector[a] = int(other == i) if present else m[i, other]
    solve_lower(column.lower, vector, n)
    square = overlap = 0.0
    for a in range(n):
        square += vector[a] * vector[a]
        overlap += vector[a] * column.pull[a]
    # `variance` and `pull` are M_ii and U_ij, less the parts that the other neighbours explain.
    if present:
        variance, pull = 1.0 / square, overlap / square
    else:
        variance, pull = m[i, i] - square, rate[j, i] - overlap
    if not variance > 0.0:
        return math.nan
    scale = 1.0 / (variance * rate[j, j])
    return 0.5 * (math.log(2.0 * math.pi * scale) + pull * pull * scale)
