"""The order of work of the Kalman passes, which depends only on the tree's shape and the gaps.

Each row of data starts a message, below its tip. The first message to reach a node carries on from
there, and absorbs the others. The prior is a message above the root, which has every trait. A
*step* moves one message, the sender, up one branch, to the receiver if there is one. Messages are
stored in *slots*, which are reused, so that few are needed and they stay in the processor's cache.
"""

from typing import NamedTuple

import numpy as np

from gptem.arrays import Array, Bools, Ints
from gptem.kernels.compile import kernel
from gptem.kernels.numerics.vector_rows import padded

NONE = -1
PRIOR_SLOT = 0
# The columns of `Plan.steps`.
BRANCH, SENDER, RECEIVER, N_NEW, N_SENT, N_MERGED, LINE = range(7)


class Plan(NamedTuple):
    """The steps of the pass up, in order. The pass down takes them in reverse."""

    above: Ints
    """The node above each branch. The branches of nodes come first, then those of rows of data."""
    branches: Ints
    """All branches, ordered from the tips to the root."""
    steps: Ints
    """For each step: the branch; the sender's and the receiver's slots; the ends of the three
    groups in `traits`; and the total number of shared traits in the steps before it."""
    traits: Array
    """For each step, the traits of the sender only, then of both, then of the receiver only."""
    is_sent: Bools
    is_new: Bools
    rows: Ints
    """For each step, the rows of data that started the sender's and the receiver's messages."""


def plan_passes(parent: Ints, order: Ints, row_taxon: Ints, seen: Bools) -> Plan:
    """Plan the passes for rows of data on the tips `row_taxon`, whose observed cells are `seen`."""
    most, p = len(parent) + len(seen), seen.shape[1]
    above = np.concatenate([parent, row_taxon])
    plan = Plan(
        above,
        _depth_first(above, np.concatenate([np.arange(len(parent), most), order])),
        np.empty((most, 7), np.int64),
        np.empty((most, p), np.uint16),
        padded(most, p, dtype=bool),
        padded(most, p, dtype=bool),
        np.empty((most, 2), np.int64),
    )
    return plan._replace(steps=plan.steps[: _fill(plan, seen)])


@kernel
def _depth_first(above: Ints, order: Ints) -> Ints:
    """Reorder branches so that each clade ends before the next begins. Siblings stay in order."""
    size, end = np.empty(len(order) + 1, np.int64), np.empty(len(order) + 1, np.int64)
    result = np.empty(len(order), np.int64)
    for branch in order:
        size[branch] = 1
    for branch in order[:-1]:
        size[above[branch]] += size[branch]
    end[-1] = len(order)
    for branch in order[::-1]:
        end[branch] = end[above[branch]] - 1
        result[end[branch]] = branch
        end[above[branch]] -= size[branch]
    return result


@kernel
def _fill(plan: Plan, seen: Bools) -> int:
    """Fill in the plan's steps, and return their number. A branch with no data below has none."""
    (n_rows, p), above = seen.shape, plan.above
    n_nodes = len(above) - n_rows
    at_node, first_row = np.empty(n_nodes + 1, np.int64), np.empty(n_rows + 1, np.int64)
    has, unused = np.empty((n_rows + 1, p), np.bool_), np.empty(n_rows, np.int64)
    for node in range(n_nodes):
        at_node[node] = NONE
    for row in range(n_rows):
        unused[row] = row + 1
    for a in range(p):
        has[PRIOR_SLOT, a] = True
    at_node[-1] = PRIOR_SLOT  # the root's parent is −1

    step = line = n_used = 0
    for branch in plan.branches:
        if branch >= n_nodes:
            sender, n_seen = unused[n_used], 0
            for a in range(p):
                has[sender, a] = seen[branch - n_nodes, a]
                n_seen += has[sender, a]
            if not n_seen:
                continue
            first_row[sender] = branch - n_nodes
            n_used += 1
        else:
            sender = at_node[branch]
        if sender == NONE:
            continue
        record, receiver, count = plan.steps[step], at_node[above[branch]], 0
        record[BRANCH], record[SENDER], record[RECEIVER] = branch, sender, receiver
        for group in range(3):
            for a in range(p):
                sends = has[sender, a]
                holds = receiver != NONE and has[receiver, a]
                if sends == (group < 2) and holds == (group > 0):
                    plan.traits[step, count] = a
                    plan.is_sent[step, a], plan.is_new[step, a] = sends, not holds
                    count += 1
            record[N_NEW + group] = count
        record[LINE] = line
        line += record[N_SENT] - record[N_NEW]
        plan.rows[step, 0] = first_row[sender]
        plan.rows[step, 1] = first_row[receiver] if receiver > PRIOR_SLOT else first_row[sender]
        if receiver == NONE:
            at_node[above[branch]] = sender
        else:
            for a in range(p):
                has[receiver, a] |= has[sender, a]
            n_used -= 1
            unused[n_used] = sender
        step += 1
    return step
