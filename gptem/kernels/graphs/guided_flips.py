"""Edge flips under an approximation of the posterior, which costs no pass over the tree.

The approximation is normal in the log-Cholesky coordinates θ of the whole matrix. A *position* x is
linear in θ on the graph, and is 0 off it. There θ follows from the other entries, along a curve.
The flips are proposed as if it were a straight line, and are judged on the curve.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import kernel
from gptem.kernels.graphs.log_cholesky import build_factor
from gptem.kernels.graphs.prior_ratio import decide_flip
from gptem.kernels.numerics.random import Stream, normal, uniform
from gptem.kernels.numerics.sweep import pivot


class Approximation(NamedTuple):
    """The log density hᵀx − ½ xᵀFx, and the coordinates of the matrix whose graph changes."""

    curvature: Floats
    pull: Floats
    start: int
    """Where that matrix's entries start in a position."""
    order: Ints
    """The traits, in the order of the rows of the Cholesky factor."""
    cells: Ints
    """For each entry, its row and column in that factor."""
    offset: Floats
    slope: Floats
    """θ is `offset` + `slope` x."""
    inverse_slope: Floats
    log_pivots: Floats
    """The diagonal of θ at the centre of the coordinates."""


@kernel
def log_approximation(model: Approximation, graph: Bools, position: Floats) -> float:
    """Return the approximate log density of a position, with the Jacobian that its graph has."""
    p, size, start = len(graph), len(model.cells), model.start
    ordered, factor = np.empty((p, p), np.bool_), np.empty((p, p))
    for a in range(p):
        for b in range(p):
            ordered[a, b] = a == b or graph[model.order[a], model.order[b]]
    theta = model.offset.copy()
    for entry, (a, b) in enumerate(model.cells):
        for other in range(size):
            theta[entry] += model.slope[entry, other] * position[start + other]
        factor[a, b] = theta[entry]
    build_factor(ordered, factor)

    total, straightened = 0.0, position.copy()
    for entry, (a, b) in enumerate(model.cells):
        if not ordered[a, b]:
            total -= 2.0 * (math.log(factor[a, a]) - model.log_pivots[a])
            bend = factor[a, b] / factor[a, a] - theta[entry]
            for other in range(size):
                straightened[start + other] += model.inverse_slope[other, entry] * bend
    slopes = model.pull.copy()
    for a, value in enumerate(straightened):
        for b in range(len(slopes)):
            slopes[b] -= 0.5 * value * model.curvature[a, b]
    for a, value in enumerate(straightened):
        total += value * slopes[a]
    return total


@kernel
def guide_flips(
    stream: Stream,
    model: Approximation,
    graph: Bools,
    position: Floats,
    free: Bools,
    table: Floats,
    pairs: Ints,
    pair_log_odds: Floats,
    size_log_odds: Floats,
    delta: float,
    rate: Floats,
    log_pair_ratios: Floats,
    max_work: float,
    attempts: int,
    n_tries: int,
    counts: Ints,
) -> None:
    """Take `n_tries` reversible jumps that keep the approximation, each at a random pair.

    `table` is [F h] after `sweep` has freed the entries that are `free`. Each row of `pairs` has
    two vertices and their entry. The arguments after it are those of `flip_edges`.
    """
    n_edges, trial = np.count_nonzero(graph) // 2, np.empty(len(position))
    current = log_approximation(model, graph, position)
    for _ in range(n_tries):
        i, j, k = pairs[int(uniform(stream) * len(pairs))]
        present, diagonal, rest = graph[i, j], abs(table[k, k]), table[k, len(table)]
        mean, variance = (rest, diagonal) if present else (rest / diagonal, 1.0 / diagonal)
        u = position[k] if present else mean + math.sqrt(variance) * normal(stream)
        step = -u / diagonal if present else u
        for a in range(len(trial)):  # the other entries follow their regression on this one
            trial[a] = position[a] - step * table[a, k] * free[a]
        trial[k] = 0.0 if present else u
        graph[i, j] = graph[j, i] = not present
        proposed = log_approximation(model, graph, trial)
        graph[i, j] = graph[j, i] = present

        stand_in = log_pair_ratios[i, j]
        log_odds = pair_log_odds[i, j] + size_log_odds[n_edges - int(present)] - stand_in
        log_odds += 0.5 * ((u - mean) ** 2 / variance + math.log(2.0 * math.pi * variance))
        margin = proposed - current + (-log_odds if present else log_odds)
        margin -= math.log(uniform(stream))
        if decide_flip(
            stream, graph, i, j, margin, delta, rate, stand_in, max_work, attempts, counts
        ):
            graph[i, j] = graph[j, i] = free[k] = not present
            n_edges, current = n_edges + (-1 if present else 1), proposed
            for a in range(len(trial)):
                position[a] = trial[a]
            pivot(table, k)
