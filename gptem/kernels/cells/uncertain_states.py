"""The liabilities of cells that may have any of several states.

A cell's possible states are the set bits of a whole number. It is 0 if the state is not uncertain.
"""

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
    interval_of,
    isolate_trait,
)
from gptem.kernels.compile import inline_kernel, kernel, leaf_kernel
from gptem.kernels.numerics.random import Stream, shuffle, uniform
from gptem.kernels.numerics.truncated_normal import mass_between, truncated_normal


def skips_states(possible: Ints) -> Ints:
    """Not 0 where a set lacks a state between its lowest and its highest."""
    return (possible + (possible & -possible)) & possible


@leaf_kernel
def interval_among(
    values: Floats, leaf: int, place: Ints, possible: int, gaps: Floats
) -> tuple[float, float]:
    """Return the interval around one liability of a leaf in which its state stays possible."""
    j, first = place[COLUMN], place[FIRST]
    if place[END] - first > 1:
        # Above the best of its rivals a nominal liability gives its own state, and below, theirs.
        best, theirs = 0.0, 0
        for rival in range(first, place[END]):
            if rival != j and values[rival, leaf] > best:
                best, theirs = values[rival, leaf], 1 + rival - first
        low = -math.inf if _has(possible, theirs) else best
        return low, math.inf if _has(possible, 1 + j - first) else best
    low, high = interval_of(values, leaf, place, 0, gaps)
    for state in range(1, _count_states(place)):
        start, end = interval_of(values, leaf, place, state, gaps)
        if values[j, leaf] > start and not (_has(possible, state) and _has(possible, state - 1)):
            low, high = start, end
        elif high == start and _has(possible, state) and _has(possible, state - 1):
            high = end
    return low, high


@kernel
def redraw_skipping(
    stream: Stream, leaves: Leaves, layout: Ints, states: Ints, possible: Ints, gaps: Floats
) -> None:
    """For each ordinal liability, draw the inner nodes, and then each uncertain leaf."""
    turns = np.empty(len(layout), np.int64)
    shuffle(stream, turns)
    for k in turns:
        j, place = layout[k, COLUMN], layout[k]
        if place[END_GAP] == place[FIRST_GAP]:
            continue
        length, old, observed = isolate_trait(leaves, j, states[k])
        nodes = draw_isolated(stream, leaves, length, observed)
        for leaf in range(states.shape[1]):
            if possible[k, leaf] and length[leaf] > 0.0:
                kept = leaves.retention[leaf] if len(leaves.retention) else 1.0
                value = leaves.values[j, leaf]
                mean = value + kept * nodes[leaves.parent[leaf], 0] - nodes[leaf, 0]
                sd = math.sqrt(length[leaf])
                new = _draw_among(
                    stream, leaves.values, leaf, place, possible[k, leaf], gaps, mean, sd
                )
                nodes[leaf, 0] += new - value
        apply_change(leaves, j, old, nodes)


@leaf_kernel
def _draw_among(
    stream: Stream,
    values: Floats,
    leaf: int,
    place: Ints,
    possible: int,
    gaps: Floats,
    mean: float,
    sd: float,
) -> float:
    """Draw from N(mean, sd²) on the possible states; if all are out of reach, keep the value."""
    total, low, high = 0.0, 0.0, 0.0
    for state in range(_count_states(place)):
        start, end = interval_of(values, leaf, place, state, gaps)
        mass = (
            mass_between((start - mean) / sd, (end - mean) / sd) if _has(possible, state) else 0.0
        )
        total += mass
        if uniform(stream) * total < mass:
            low, high = (start - mean) / sd, (end - mean) / sd
    return (
        mean + sd * truncated_normal(stream, low, high)
        if low < high
        else values[place[COLUMN], leaf]
    )


@inline_kernel
def _has(possible: int, state: int) -> bool:
    return (possible >> state) & 1 == 1


@inline_kernel
def _count_states(place: Ints) -> int:
    return 2 + place[END_GAP] - place[FIRST_GAP]
