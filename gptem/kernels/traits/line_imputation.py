"""Gibbs updates of missing cells along one direction in trait space at a time.

For a direction v, the coordinate r = xᵀKv / vᵀKv is a Brownian motion of rate 1 / vᵀKv that is
independent of all the rest of x. So the tips that are free to move along v are redrawn with
scalar passes, whose weights do not involve K.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import kernel
from gptem.kernels.numerics.random import Stream, normal, shuffle


class Plan(NamedTuple):
    """For each direction and node, the weights of the two passes."""

    share: Floats
    """The weight of the node's mean when it is pooled into its parent's mean."""
    pull: Floats
    """The weight of the parent's value when the node is drawn."""
    spread: Floats
    """The standard deviation of the node's draw."""
    visits: Ints
    """The nodes with a free tip below them, from the root down, and then −1."""


@kernel
def plan_passes(parent: Ints, length: Floats, order: Ints, free: Bools) -> Plan:
    """Compute the weights of the passes. `free` marks the tips that may move in each direction."""
    (n_lines, n_tips), n = free.shape, len(parent)
    share, pull, spread = np.zeros((n_lines, n)), np.zeros((n_lines, n)), np.zeros((n_lines, n))
    visits = np.empty((n_lines, n + 1), np.int64)
    variance, needed = np.empty(n), np.empty(n, np.bool_)
    for line in range(n_lines):
        for node in range(n):
            needed[node] = node < n_tips and free[line, node]
            variance[node] = 0.0 if node < n_tips and not needed[node] else math.inf
        for node in order[:-1]:
            above, own = parent[node], variance[node] + length[node]
            needed[above] |= needed[node]
            if own < math.inf:
                share[line, node] = _weight(variance[above], own)
                variance[above] = own * share[line, node]
        count = 0
        for node in order[::-1]:
            if needed[node]:
                pull[line, node] = _weight(variance[node], length[node])
                spread[line, node] = math.sqrt(pull[line, node] * length[node])
                visits[line, count] = node
                count += 1
        visits[line, count] = -1
    return Plan(share, pull, spread, visits)


@kernel
def _weight(variance: float, other: float) -> float:
    """Return the weight of an estimate of variance `other`, when pooled with one of `variance`."""
    if variance == math.inf:
        return 1.0
    return variance / (variance + other) if variance > 0.0 else 0.0


@kernel
def redraw_lines(
    stream: Stream,
    parent: Ints,
    order: Ints,
    plan: Plan,
    directions: Floats,
    loadings: Floats,
    root_mean: Floats,
    tips: Floats,
) -> None:
    """Redraw the free `tips` along each direction, in random order.

    Each of the `directions` v is scaled so that vᵀKv = 1, and its row of `loadings` is Kv.
    """
    n_tips, p = tips.shape
    lines, old = np.empty(len(directions), np.int64), np.empty(n_tips)
    values = np.empty(len(parent) + 1)  # the spare last entry is the root's parent
    shuffle(stream, lines)
    for line in lines:
        share, loading = plan.share[line], loadings[line]
        for node in range(n_tips, len(values)):
            values[node] = 0.0
        for a in range(p):
            values[-1] += root_mean[a] * loading[a]
        for tip in range(n_tips):
            total = 0.0
            for a in range(p):
                total += tips[tip, a] * loading[a]
            values[tip] = old[tip] = total
        for node in order[:-1]:
            values[parent[node]] += share[node] * (values[node] - values[parent[node]])
        for node in plan.visits[line]:
            if node < 0:
                break
            values[node] += plan.pull[line, node] * (values[parent[node]] - values[node])
            values[node] += plan.spread[line, node] * normal(stream)
            if node < n_tips:
                for a in range(p):
                    tips[node, a] += (values[node] - old[node]) * directions[line, a]
