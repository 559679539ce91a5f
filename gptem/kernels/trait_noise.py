"""Updates of one trait's noise variance at a time, with that trait's tips integrated out.

Given the other traits, u = x_j + Σ_k x_k K_jk / K_jj is a Brownian motion of rate 1 / K_jj. So with
independent noise, the likelihood of its variance takes one scalar pass over the tree.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import kernel, leaf_kernel
from gptem.kernels.contrasts import draw_nodes
from gptem.kernels.random import Stream, fill_normal, normal, shuffle, uniform


class _Line(NamedTuple):
    """One trait's u: its branch variances, its rows, and the messages at the nodes."""

    length: Floats
    values: Floats
    error_variances: Floats
    mean: Floats
    variance: Floats


@kernel
def update_noise(
    stream: Stream,
    parent: Ints,
    length: Floats,
    order: Ints,
    row_taxon: Ints,
    values: Floats,
    standard_errors: Floats,
    precision: Floats,
    log_bounds: Floats,
    noise: Floats,
    tips: Floats,
    residuals: Floats,
) -> None:
    """For each trait in random order, redraw its variance in `noise`, its `tips` and `residuals`.

    `values` and `tips` are centred. The prior of a variance is log-uniform between its `log_bounds`.
    """
    (n_rows, p), n = values.shape, len(parent)
    line = _Line(np.empty(n), np.empty(n_rows), np.empty(n_rows), np.empty((n, 1)), np.empty(n))
    traits, others, normals = np.empty(p, np.int64), np.empty(len(tips)), np.empty((n, 1))
    shuffle(stream, traits)
    for j in traits:
        for tip in range(len(tips)):
            total = 0.0
            for k in range(p):
                total += precision[j, k] * tips[tip, k] if k != j else 0.0
            others[tip] = total / precision[j, j]
        for node in range(n):
            line.length[node] = length[node] / precision[j, j]
        for row in range(n_rows):
            line.values[row] = values[row, j] + others[row_taxon[row]]
            line.error_variances[row] = standard_errors[row, j] ** 2

        old, left, right = math.log(noise[j]), log_bounds[j, 0], log_bounds[j, 1]
        level = _pass_up(parent, order, row_taxon, line, noise[j]) + math.log(uniform(stream))
        while True:  # a slice step (Neal 2003), whose last pass leaves the messages to draw from
            new = left + (right - left) * uniform(stream) if right - left > 1e-12 else old
            if _pass_up(parent, order, row_taxon, line, math.exp(new)) > level or new == old:
                break
            left, right = (new, right) if new < old else (left, new)
        noise[j] = math.exp(new)

        fill_normal(stream, normals)
        draw_nodes(parent, line.length, line.length[:0], order, line.mean, line.variance, normals)
        for tip in range(len(tips)):
            tips[tip, j] = line.mean[tip, 0] - others[tip]
        for row in range(n_rows):
            miss = values[row, j] - tips[row_taxon[row], j]
            share = 0.0 if math.isnan(miss) else noise[j] / (noise[j] + line.error_variances[row])
            spread = math.sqrt(noise[j] * (1.0 - share))
            residuals[row, j] = (share * miss if share else 0.0) + spread * normal(stream)


@leaf_kernel
def _pass_up(parent: Ints, order: Ints, row_taxon: Ints, line: _Line, noise: float) -> float:
    """The log likelihood of the rows, up to a constant. A variance of −1 marks no message."""
    mean, variance = line.mean, line.variance
    for node in range(len(parent)):
        variance[node] = -1.0
    squares, logarithm, product = 0.0, 0.0, 1.0
    for step in range(len(row_taxon) + len(parent) - 1):
        if step < len(row_taxon):
            above, value = row_taxon[step], line.values[step]
            own = -1.0 if math.isnan(value) else noise + line.error_variances[step]
        else:
            node = order[step - len(row_taxon)]
            above, value = parent[node], mean[node, 0]
            own = -1.0 if variance[node] < 0.0 else variance[node] + line.length[node]
        if own < 0.0:
            continue
        other = variance[above]
        if other < 0.0:
            mean[above, 0], variance[above] = value, own
            continue
        difference, inverse = value - mean[above, 0], 1.0 / (own + other)
        mean[above, 0] += other * inverse * difference
        variance[above] = own * other * inverse
        squares += difference * difference * inverse
        product *= inverse
        if not 1e-100 < product < 1e100:  # most logarithms can wait
            logarithm, product = logarithm + math.log(product), 1.0
    root = order[-1]
    total = variance[root] + line.length[root]
    return 0.5 * (logarithm + math.log(product / total) - squares - mean[root, 0] ** 2 / total)
