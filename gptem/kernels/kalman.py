"""Passes over a tree with missing cells and noise integrated out, in O(Np³).

The data below a node amount to one noisy measurement of that node: a *message*, with a mean and
a covariance on just the traits seen there. A branch adds to the covariance. Where two messages
meet, their difference on the traits they share is an independent normal factor of the
likelihood, and conditioning on it merges them. Covariances, unlike precisions, stay finite for
exact values and branches of length 0.

Each row of data starts a message, below its tip on a branch of residual noise. The first message
to reach a node carries on from there, and absorbs the others. Above the root waits the prior: an
exact message of 0. Step k of a pass handles row k, and step n_rows + k the node `order[k]`.
Unless `retention` is empty, a node starts from that multiple of its parent's value.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import inline_kernel, leaf_kernel
from gptem.kernels.contrasts import stretch
from gptem.kernels.linalg import invert_from_cholesky

_NONE = -1
# The columns of `Messages.steps`.
SENDER, SENT, RECEIVER, BEFORE, AFTER, SHARED, LINE = range(7)


class Messages(NamedTuple):
    """What the pass up leaves for the pass down.

    Message k covers `traits[k, :size[k]]`, and its other arrays follow that order.
    """

    size: Ints
    traits: Ints
    mean: Floats
    covariance: Floats
    place: Ints
    """Where each trait of an absorbed message stands in the list of the one that absorbed it."""
    at_node: Ints
    steps: Ints
    """For each step: the message that moved and its size; the one that absorbed it, with its size
    before and after; the number of traits that they shared, and their first line below."""
    lower: Floats
    """A line for each shared trait: L, the Cholesky factor of the difference's covariance."""
    gain: Floats
    """The same lines of L⁻¹ Cov(difference, merged message), and then of L⁻¹ difference."""
    stretch: Floats
    """For each node, what its message was multiplied by at the top of its branch."""
    scratch: Floats
    shared: Ints


def new_messages(n_nodes: int, n_rows: int, n_observed: int, p: int) -> Messages:
    """Allocate room for the passes."""
    return Messages(
        size=np.empty(n_rows + 1, np.int64),
        traits=np.empty((n_rows + 1, p), np.int64),
        mean=np.empty((n_rows + 1, p)),
        covariance=np.empty((n_rows + 1, p, p)),
        place=np.empty((n_rows, p), np.int64),
        at_node=np.empty(n_nodes + 1, np.int64),
        steps=np.empty((n_rows + n_nodes, 7), np.int64),
        lower=np.empty((n_observed + 1, p)),
        gain=np.empty((n_observed + 1, p + 1)),
        stretch=np.empty((n_nodes, p)),
        scratch=np.empty((p + 1, p)),
        shared=np.empty((2, p), np.int64),
    )


@leaf_kernel
def pass_up(
    parent: Ints,
    length: Floats,
    retention: Floats,
    order: Ints,
    row_taxon: Ints,
    values: Floats,
    error_variances: Floats,
    diffusion: Floats,
    residual: Floats,
    work: Messages,
) -> float:
    """Return the log density of the observed cells. The root's `length` is its prior variance."""
    n_rows, p = values.shape
    size, traits, mean, covariance = work.size, work.traits, work.mean, work.covariance
    at_node, steps = work.at_node, work.steps
    for node in range(len(parent)):
        at_node[node] = _NONE
    at_node[-1], size[n_rows] = n_rows, p  # the root's parent is −1
    for a in range(p):
        traits[n_rows, a], mean[n_rows, a] = a, 0.0
        for b in range(p):
            covariance[n_rows, a, b] = 0.0

    line, log_density = 0, 0.0
    for step in range(len(steps)):
        if step < n_rows:
            sender, above, n = step, row_taxon[step], 0
            for a in range(p):
                if not math.isnan(values[step, a]):
                    traits[sender, n], mean[sender, n] = a, values[step, a]
                    for b in range(n + 1):
                        covariance[sender, n, b] = residual[a, traits[sender, b]]
                    covariance[sender, n, n] += error_variances[step, a]
                    n += 1
            size[sender] = n
        else:
            node = order[step - n_rows]
            sender, above, time = at_node[node], parent[node], length[node]
            n = 0 if sender == _NONE else size[sender]
            listed, spread = traits[sender], covariance[sender]
            for a in range(n):
                rates = diffusion[listed[a]]
                for b in range(a + 1):
                    spread[a, b] += time * rates[listed[b]]
            if n and len(retention):
                factors = work.stretch[node]
                for a in range(n):
                    branch = time * diffusion[listed[a], listed[a]]
                    factors[a] = stretch(spread[a, a], branch, retention[node])
                    log_density += math.log(factors[a])
                _stretch_message(work, sender, n, factors)
        record = steps[step]
        record[SENDER], record[SENT], record[RECEIVER] = sender, n, at_node[above]
        record[SHARED], record[LINE] = 0, line
        if n and at_node[above] == _NONE:
            at_node[above] = sender
        elif n:
            _list_traits(work, record)
            if record[SHARED]:
                log_density += _condition(work, record)
                if len(retention):
                    _refine_covariance(work, record)
            line += record[SHARED]
    return log_density - 0.5 * line * math.log(2.0 * math.pi)


@leaf_kernel
def _stretch_message(work: Messages, message: int, n: int, factors: Floats) -> None:
    for a in range(n):
        work.mean[message, a] *= factors[a]
        for b in range(n):
            work.covariance[message, a, b] *= factors[a] * factors[b]


@leaf_kernel
def _refine_covariance(work: Messages, record: Ints) -> None:
    """Redo the rows of the shared traits as products, V₂ S⁻¹ V₁.

    Stretched messages differ by many orders of magnitude, and V₁ − V₁ S⁻¹ V₁ then loses its digits.
    """
    sender, c = record[SENDER], record[SHARED]
    shared, sent, solved = work.shared[0], work.covariance[sender], work.scratch[1]
    lower, gain = work.lower[record[LINE] :], work.gain[record[LINE] :]
    for a in shared[:c]:
        for k in range(c):
            total = sent[max(a, shared[k]), min(a, shared[k])]
            for j in range(k):
                total -= lower[k, j] * solved[j]
            solved[k] = total / lower[k, k]
        own = work.place[sender, a]
        for b in range(record[BEFORE]):
            total = 0.0
            for k in range(c):
                total += solved[k] * gain[k, b]
            work.covariance[record[RECEIVER], max(own, b), min(own, b)] = total


@inline_kernel
def _list_traits(work: Messages, record: Ints) -> None:
    """Find the shared traits, and append the others to the receiver as an independent block."""
    sender, receiver = record[SENDER], record[RECEIVER]
    place, shared, position = work.place[sender], work.shared[0], work.shared[1]
    traits, covariance = work.traits[receiver], work.covariance[receiver]
    before = after = work.size[receiver]
    for trait in range(len(position)):
        position[trait] = _NONE
    for b in range(before):
        position[traits[b]] = b
    c = 0
    for a in range(record[SENT]):
        trait = work.traits[sender, a]
        if position[trait] != _NONE:
            place[a], shared[c] = position[trait], a
            c += 1
            continue
        place[a], traits[after], work.mean[receiver, after] = after, trait, work.mean[sender, a]
        for b in range(before):
            covariance[after, b] = 0.0
        for b in range(a + 1):
            if place[b] >= before:
                covariance[after, place[b]] = work.covariance[sender, a, b]
        after += 1
    work.size[receiver] = after
    record[BEFORE], record[AFTER], record[SHARED] = before, after, c


@inline_kernel
def _condition(work: Messages, record: Ints) -> float:
    """Condition the receiver on the difference. Only lower triangles of covariances are kept."""
    sender, before, after, c = record[SENDER], record[BEFORE], record[AFTER], record[SHARED]
    place, shared, sent = work.place[sender], work.shared[0], work.covariance[sender]
    mean, covariance = work.mean[record[RECEIVER]], work.covariance[record[RECEIVER]]
    lower, gain = work.lower[record[LINE] :], work.gain[record[LINE] :]
    determinant, log_density = 1.0, 0.0
    for k in range(c):
        a, line, factor = shared[k], gain[k], lower[k]
        own = place[a]
        for b in range(before):
            line[b] = covariance[max(own, b), min(own, b)]
        if after > before:
            for b in range(record[SENT]):
                if place[b] >= before:
                    line[place[b]] = -sent[max(a, b), min(a, b)]
        line[after] = mean[own] - work.mean[sender, a]

        pivot = line[own] + sent[a, a]
        for j in range(k):
            total = line[place[shared[j]]] + sent[a, shared[j]]
            for i in range(j):
                total -= factor[i] * lower[j, i]
            factor[j] = total * work.scratch[0, j]
            pivot -= factor[j] * factor[j]
        factor[k] = math.sqrt(pivot) if pivot > 0.0 else math.nan
        work.scratch[0, k] = inverse = 1.0 / factor[k]
        for b in range(after + 1):
            total = line[b]
            for j in range(k):
                total -= factor[j] * gain[j, b]
            line[b] = total * inverse
        log_density -= 0.5 * line[after] ** 2
        determinant *= inverse
        if k == c - 1 or not 1e-100 < determinant < 1e100:
            log_density += math.log(determinant)
            determinant = 1.0
    for a in range(after):
        total = mean[a]
        for k in range(c):
            total -= gain[k, a] * gain[k, after]
        mean[a] = total
        for b in range(a + 1):
            total = covariance[a, b]
            for k in range(c):
                total -= gain[k, a] * gain[k, b]
            covariance[a, b] = total
    return log_density


@leaf_kernel
def pass_down(
    length: Floats,
    retention: Floats,
    order: Ints,
    work: Messages,
    scores: Floats,
    information: Floats,
) -> None:
    """After `pass_up`, fill in the zeroed `scores` of the branches: nodes first, then rows.

    The score λ is the gradient of the log density in the mean change along the branch, so the
    expected change, given the data, is its covariance times λ. Unless `information` is empty,
    add to it Σ length · Var(λ) over nodes and Σ Var(λ) over rows, which gradients need.
    Each message's mean and covariance become its λ and Var(λ).
    """
    n_rows, p = work.place.shape
    for a in range(p):
        work.mean[n_rows, a] = 0.0
        for b in range(p):
            work.covariance[n_rows, a, b] = 0.0

    for step in range(len(work.steps) - 1, -1, -1):
        record = work.steps[step]
        sender, n = record[SENDER], record[SENT]
        if n and record[RECEIVER] != _NONE:
            _split_score(work, record)
            if len(information):
                _split_information(work, record)
        is_row = step < n_rows
        branch, traits = len(order) + step if is_row else order[step - n_rows], work.traits[sender]
        if len(retention) and not is_row:
            _stretch_message(work, sender, n, work.stretch[branch])
        for a in range(n):
            scores[branch, traits[a]] = work.mean[sender, a]
        if len(information):
            total, weight = information[int(is_row)], 1.0 if is_row else length[branch]
            for a in range(n):
                line = total[traits[a]]
                for b in range(n):
                    line[traits[b]] += weight * work.covariance[sender, a, b]


@inline_kernel
def _split_score(work: Messages, record: Ints) -> None:
    """Undo a merge for λ: the difference pulls the two messages in opposite directions."""
    sender, after, c = record[SENDER], record[AFTER], record[SHARED]
    lower, gain = work.lower[record[LINE] :], work.gain[record[LINE] :]
    score, pull = work.mean[record[RECEIVER]], work.scratch[0]
    for k in range(c - 1, -1, -1):
        total = gain[k, after]
        for b in range(after):
            total -= gain[k, b] * score[b]
        for j in range(c - 1, k, -1):
            total -= lower[j, k] * pull[j]
        pull[k] = total * (1.0 / lower[k, k])
    k = 0
    for a in range(record[SENT]):
        own = work.place[sender, a]
        if own < record[BEFORE]:
            score[own] += pull[k]
            work.mean[sender, a] = -pull[k]
            k += 1
        else:
            work.mean[sender, a] = score[own]


@leaf_kernel
def _split_information(work: Messages, record: Ints) -> None:
    """Undo a merge for Var(λ), which is the same linear map applied on both sides."""
    sender, before, after, c = record[SENDER], record[BEFORE], record[AFTER], record[SHARED]
    lower, gain = work.lower[record[LINE] :], work.gain[record[LINE] :]
    variance, sent = work.covariance[record[RECEIVER]], work.covariance[sender]
    for k in range(c - 1, -1, -1):
        inverse = 1.0 / lower[k, k]
        for b in range(after):
            total = gain[k, b]
            for j in range(k + 1, c):
                total -= lower[j, k] * gain[j, b]
            gain[k, b] = total * inverse
    # `cross` is −Cov(pull, λ), and `lower` becomes Var(pull).
    cross = work.scratch
    invert_from_cholesky(lower, c)
    for k in range(c):
        for a in range(after):
            total = 0.0
            for b in range(after):
                total += gain[k, b] * variance[a, b]
            cross[k, a] = total
        for j in range(k + 1):
            total = lower[k, j]
            for b in range(after):
                total += cross[k, b] * gain[j, b]
            lower[k, j] = lower[j, k] = total

    place, rank, own, k = work.place[sender], work.shared[0], work.shared[1], 0
    for a in range(record[SENT]):
        rank[a] = _NONE
        if place[a] < before:
            rank[a], own[k] = k, place[a]
            k += 1
        for b in range(a + 1):
            if rank[a] >= 0:
                entry = lower[rank[a], rank[b]] if rank[b] >= 0 else cross[rank[a], place[b]]
            else:
                entry = cross[rank[b], place[a]] if rank[b] >= 0 else variance[place[a], place[b]]
            sent[a, b] = sent[b, a] = entry
    for k in range(c):
        for b in range(before):
            variance[own[k], b] -= cross[k, b]
            variance[b, own[k]] -= cross[k, b]
        for j in range(c):
            variance[own[k], own[j]] += lower[k, j]
