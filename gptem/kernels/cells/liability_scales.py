"""Rescalings that keep every state: of one state's interval, and of a whole discrete trait."""

import math

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.cells.one_trait import (
    COLUMN,
    END,
    END_GAP,
    FIRST,
    FIRST_GAP,
    Leaves,
    apply_change,
    draw_isolated,
    isolate_trait,
)
from gptem.kernels.compile import kernel, leaf_kernel
from gptem.kernels.numerics.random import Stream, shuffle, uniform
from gptem.kernels.traits.contrasts import independent_contrasts


@kernel
def stretch_states(
    stream: Stream, leaves: Leaves, layout: Ints, states: Ints, gaps: Floats
) -> None:
    """For each ordinal trait, rescale each state's interval and the liabilities inside it."""
    parent, retention, order = leaves.parent, leaves.retention, leaves.order
    turns = np.empty(len(layout), np.int64)
    shuffle(stream, turns)
    for k in turns:
        j, own_gaps = layout[k, COLUMN], gaps[layout[k, FIRST_GAP] : layout[k, END_GAP]]
        length, old, observed = isolate_trait(leaves, j, states[k])
        parts, counts = _split_by_state(observed, leaves.values[j], states[k], own_gaps)
        contrasts = independent_contrasts(parent, length, retention, order, parts)[0]
        factors = _draw_stretches(stream, contrasts, counts, own_gaps)
        for leaf in range(len(parts)):
            for state in range(len(factors)):
                observed[leaf, 0] += (factors[state] - 1.0) * parts[leaf, 1 + state]
        for gap in range(len(own_gaps)):
            own_gaps[gap] *= factors[gap + 1]
        apply_change(leaves, j, old, draw_isolated(stream, leaves, length, observed))


@kernel
def _split_by_state(
    observed: Floats, values: Floats, states: Ints, gaps: Floats
) -> tuple[Floats, Floats]:
    """Split each leaf's value into the parts that lie in each state's interval.

    Return a table with u in its first column and then one part for each state, and the number of
    leaves in each state. The module `one_trait` defines u.
    """
    n_states = len(gaps) + 2
    parts, counts = np.zeros((len(states), 1 + n_states)), np.zeros(n_states)
    for leaf, state in enumerate(states):
        parts[leaf, 0], rest = observed[leaf, 0], values[leaf]
        for below in range(1, state):
            parts[leaf, 1 + below] = gaps[below - 1]
            rest -= gaps[below - 1]
        if state >= 0:
            parts[leaf, 1 + state] = rest
            counts[state] += 1.0
    return parts, counts


@kernel
def _draw_stretches(stream: Stream, contrasts: Floats, counts: Floats, gaps: Floats) -> Floats:
    """Draw a factor for each state's interval, in random order.

    The first column of `contrasts`, which belongs to u, is updated after each draw.
    """
    factors, turns = np.ones(len(counts)), np.empty(len(counts), np.int64)
    shuffle(stream, turns)
    for state in turns:
        has_gap = 0 < state <= len(gaps)
        square, linear = 0.0, gaps[state - 1] if has_gap else 0.0
        for k in range(len(contrasts)):
            part = contrasts[k, 1 + state]
            square, linear = square + part * part, linear + part * (contrasts[k, 0] - part)
        if has_gap or counts[state]:
            factors[state] = _draw_factor(stream, counts[state] + has_gap, square, linear, 0.0, 0.0)
        for k in range(len(contrasts)):
            contrasts[k, 0] += (factors[state] - 1.0) * contrasts[k, 1 + state]
    return factors


@kernel
def draw_scales(
    stream: Stream,
    layout: Ints,
    gaps: Floats,
    deltas: Floats,
    rates: Floats,
    precisions: Floats,
    coefficients: Floats,
) -> Floats:
    """Draw a factor for each discrete trait, and multiply its rows and columns of `precisions`.

    `layout` has one row for each such trait. The trait's `gaps` between thresholds are divided by
    the factor. So will be its `coefficients`, which are those with independent priors, in units of
    their prior's standard deviation. Return the factor of each column.
    """
    scales, turns = np.ones(precisions.shape[1]), np.empty(len(layout), np.int64)
    shuffle(stream, turns)
    for k in turns:
        first, end = layout[k, FIRST], layout[k, END]
        own_gaps = gaps[layout[k, FIRST_GAP] : layout[k, END_GAP]]
        power, square, linear, inverse = -float(len(own_gaps)), 0.0, 0.0, 0.0
        for gap in own_gaps:
            inverse += gap
        for m in range(len(precisions)):
            for a in range(first, end):
                power += deltas[m] - 1.0
                for b in range(len(scales)):
                    power += precisions[m, a, b] != 0.0
                    if first <= b < end:
                        square += rates[m, a, b] * precisions[m, a, b]
                    else:
                        linear += rates[m, a, b] * precisions[m, a, b]
        inverse_square = 0.0
        for row in range(len(coefficients)):
            for a in range(first, end):
                power, inverse_square = power - 1.0, inverse_square + coefficients[row, a] ** 2
        factor = _draw_factor(stream, power, square, linear, inverse, inverse_square)
        for a in range(first, end):
            scales[a] = factor
            for m in range(len(precisions)):
                for b in range(len(scales)):
                    precisions[m, a, b] *= factor
                    precisions[m, b, a] *= factor
        for gap in range(len(own_gaps)):
            own_gaps[gap] /= factor
    return scales


@leaf_kernel
def _draw_factor(
    stream: Stream,
    power: float,
    square: float,
    linear: float,
    inverse: float,
    inverse_square: float,
) -> float:
    """Draw a factor c by a slice step that starts from c = 1 (Neal 2003).

    The log density of log c is power · log c − ½ square · c² − linear · c − inverse / c
    − ½ inverse_square / c².
    """
    level = -0.5 * square - linear - inverse - 0.5 * inverse_square + math.log(uniform(stream))
    width = 12.0 / math.sqrt(1.0 + abs(power))
    left = -width * uniform(stream)
    right = left + width
    while right - left > 1e-12:
        new = left + (right - left) * uniform(stream)
        c = math.exp(new)
        if (
            power * new - (0.5 * square * c + linear) * c - (inverse + 0.5 * inverse_square / c) / c
            > level
        ):
            return c
        left, right = (new, right) if new < 0.0 else (left, new)
    return 1.0
