"""Passes over a tree with missing cells and noise integrated out, in O(Np³).

The data below a node amount to one noisy measurement of that node: a *message*, with a mean and
a covariance on just the traits seen there. A branch adds to the covariance. Where two messages
meet, their difference on the traits they share is an independent normal factor of the
likelihood, and conditioning on it merges them. Covariances, unlike precisions, stay finite for
exact values and branches of length 0.

Rows of data hang below their tips, on a branch of residual noise; the root hangs below an
exact message of 0. Step k of a pass handles row k, and step n_rows + k the node `order[k]`.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import leaf_kernel
from gptem.kernels.linalg import cholesky, invert_from_cholesky, solve_upper


class Messages(NamedTuple):
    """What the pass up leaves for the passes down.

    Message k belongs to node k; the last but one is the root's prior and the last serves each
    row in turn. It covers `traits[k, :size[k]]`, and its other arrays follow that order.
    """

    size: Ints
    traits: Ints
    mean: Floats
    covariance: Floats
    place: Ints
    """For each step, where each of the sender's traits stands in the receiver's list."""
    sizes: Ints
    """For each step: the receiver's size before and after, traits shared, first line in `gain`."""
    lower: Floats
    """A line for each shared trait of each step: L, the Cholesky factor of the difference."""
    gain: Floats
    """The same lines of L⁻¹ Cov(difference, merged message), and then of L⁻¹ difference."""
    scratch: Floats
    shared: Ints


def new_messages(n_nodes: int, n_rows: int, n_observed: int, p: int) -> Messages:
    """Allocate room for the passes."""
    return Messages(
        size=np.empty(n_nodes + 2, np.int64),
        traits=np.empty((n_nodes + 2, p), np.int64),
        mean=np.empty((n_nodes + 2, p)),
        covariance=np.empty((n_nodes + 2, p, p)),
        place=np.empty((n_rows + n_nodes, p), np.int64),
        sizes=np.empty((n_rows + n_nodes, 4), np.int64),
        lower=np.empty((n_observed + 1, p)),
        gain=np.empty((n_observed + 1, p + 1)),
        scratch=np.empty((2, p, p)),
        shared=np.empty((2, p), np.int64),
    )


@leaf_kernel
def pass_up(
    parent: Ints,
    length: Floats,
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
    origin, row_slot = len(parent), len(parent) + 1
    size, traits, mean, covariance = work.size, work.traits, work.mean, work.covariance
    for node in range(origin):
        size[node] = 0
    size[origin] = p
    for a in range(p):
        traits[origin, a], mean[origin, a] = a, 0.0
        for b in range(p):
            covariance[origin, a, b] = 0.0

    line, log_density = 0, 0.0
    for step in range(n_rows + origin):
        if step < n_rows:
            sender, receiver, n = row_slot, row_taxon[step], 0
            for a in range(p):
                if not math.isnan(values[step, a]):
                    traits[sender, n], mean[sender, n] = a, values[step, a]
                    for b in range(n + 1):
                        covariance[sender, n, b] = residual[a, traits[sender, b]]
                    covariance[sender, n, n] += error_variances[step, a]
                    n += 1
            size[sender] = n
        else:
            sender = order[step - n_rows]
            receiver = origin if parent[sender] < 0 else parent[sender]
            for a in range(size[sender]):
                rates = diffusion[traits[sender, a]]
                for b in range(a + 1):
                    covariance[sender, a, b] += length[sender] * rates[traits[sender, b]]
        work.sizes[step, 3] = line
        log_density += _merge(work, step, sender, receiver)
        line += work.sizes[step, 2]
    return log_density - 0.5 * line * math.log(2.0 * math.pi)


@leaf_kernel
def _merge(work: Messages, step: int, sender: int, receiver: int) -> float:
    """Fold one message into another. Only the lower triangles of covariances are kept."""
    n, before = work.size[sender], work.size[receiver]
    place, shared, traits = work.place[step], work.shared[0], work.traits[receiver]
    mean, covariance = work.mean[receiver], work.covariance[receiver]
    sent_mean, sent = work.mean[sender], work.covariance[sender]
    after, c = before, 0
    for a in range(n):
        trait, position = work.traits[sender, a], after
        for b in range(before):
            position = b if traits[b] == trait else position
        place[a] = position
        if position < before:
            shared[c] = a
            c += 1
            continue
        traits[after], mean[after] = trait, sent_mean[a]
        for b in range(before):
            covariance[after, b] = 0.0
        for b in range(a + 1):
            if place[b] >= before:
                covariance[after, place[b]] = sent[a, b]
        after += 1
    work.size[receiver] = after
    work.sizes[step, 0], work.sizes[step, 1], work.sizes[step, 2] = before, after, c
    if c == 0:
        return 0.0

    lower, gain = work.lower[work.sizes[step, 3] :], work.gain[work.sizes[step, 3] :]
    for k in range(c):
        a = shared[k]
        own = place[a]
        for b in range(before):
            gain[k, b] = covariance[max(own, b), min(own, b)]
        if after > before:
            for b in range(n):
                if place[b] >= before:
                    gain[k, place[b]] = -sent[max(a, b), min(a, b)]
        gain[k, after] = mean[own] - sent_mean[a]
        for j in range(k + 1):
            lower[k, j] = gain[k, place[shared[j]]] + sent[a, shared[j]]
    cholesky(lower, c)

    determinant, log_density = 1.0, 0.0
    for k in range(c):
        inverse = 1.0 / lower[k, k]
        for b in range(after + 1):
            total = gain[k, b]
            for j in range(k):
                total -= lower[k, j] * gain[j, b]
            gain[k, b] = total * inverse
        log_density -= 0.5 * gain[k, after] ** 2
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
    parent: Ints,
    length: Floats,
    order: Ints,
    row_taxon: Ints,
    values: Floats,
    work: Messages,
    scores: Floats,
    information: Floats,
) -> None:
    """After `pass_up`, find the score of each branch: nodes first, then rows.

    The score λ is the gradient of the log density in the mean change along the branch, so the
    expected change, given the data, is its covariance times λ. Unless `information` is empty,
    add to it Σ length · Var(λ) over nodes and Σ Var(λ) over rows, which gradients need.
    Each message's mean and covariance become its λ and Var(λ).
    """
    n_rows, p = values.shape
    origin, row_slot = len(parent), len(parent) + 1
    for a in range(p):
        work.mean[origin, a] = 0.0
        for b in range(p):
            work.covariance[origin, a, b] = 0.0

    for step in range(n_rows + origin - 1, -1, -1):
        if step < n_rows:
            sender, receiver, branch, n = row_slot, row_taxon[step], origin + step, 0
            for a in range(p):
                if not math.isnan(values[step, a]):
                    work.traits[sender, n] = a
                    n += 1
        else:
            sender = branch = order[step - n_rows]
            receiver = origin if parent[sender] < 0 else parent[sender]
            n = work.size[sender]
        traits = work.traits[sender]
        _split_score(work, step, sender, receiver, n)
        for a in range(p):
            scores[branch, a] = 0.0
        for a in range(n):
            scores[branch, traits[a]] = work.mean[sender, a]
        if len(information):
            _split_information(work, step, sender, receiver, n)
            total, weight = (
                (information[1], 1.0) if step < n_rows else (information[0], length[sender])
            )
            for a in range(n):
                for b in range(n):
                    total[traits[a], traits[b]] += weight * work.covariance[sender, a, b]


@leaf_kernel
def _split_score(work: Messages, step: int, sender: int, receiver: int, n: int) -> None:
    """Undo a merge for λ: the difference pulls the two messages in opposite directions."""
    before, after, c = work.sizes[step, 0], work.sizes[step, 1], work.sizes[step, 2]
    lower, gain = work.lower[work.sizes[step, 3] :], work.gain[work.sizes[step, 3] :]
    score, pull = work.mean[receiver], work.scratch[0, 0]
    for k in range(c):
        total = gain[k, after]
        for b in range(after):
            total -= gain[k, b] * score[b]
        pull[k] = total
    solve_upper(lower, pull, c)
    k = 0
    for a in range(n):
        own = work.place[step, a]
        if own < before:
            score[own] += pull[k]
            work.mean[sender, a] = -pull[k]
            k += 1
        else:
            work.mean[sender, a] = score[own]


@leaf_kernel
def _split_information(work: Messages, step: int, sender: int, receiver: int, n: int) -> None:
    """Undo a merge for Var(λ), which is the same linear map applied on both sides."""
    before, after, c = work.sizes[step, 0], work.sizes[step, 1], work.sizes[step, 2]
    lower, gain = work.lower[work.sizes[step, 3] :], work.gain[work.sizes[step, 3] :]
    variance, sent, place = work.covariance[receiver], work.covariance[sender], work.place[step]
    for k in range(c - 1, -1, -1):
        inverse = 1.0 / lower[k, k]
        for b in range(after):
            total = gain[k, b]
            for j in range(k + 1, c):
                total -= lower[j, k] * gain[j, b]
            gain[k, b] = total * inverse
    # `cross` is −Cov(pull, λ), and `lower` becomes Var(pull).
    cross = work.scratch[1]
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

    rank, own, k = work.shared[0], work.shared[1], 0
    for a in range(n):
        rank[a] = -1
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
