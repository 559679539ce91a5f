"""Passes over a tree with missing cells and noise integrated out, in O(Np³).

The data below a node amount to one noisy measurement of that node: a *message*, with a mean and
a covariance on just the traits seen there, and zeros elsewhere. A branch adds to the covariance.
Where two messages meet, their difference on the traits they share is an independent normal factor
of the likelihood, and conditioning on it merges them. Covariances, unlike precisions, stay finite
for exact values and branches of length 0.

A row of data sits below its tip on a branch of residual noise. The root's prior is an exact message
of 0 above the root. Unless `retention` is empty, a node starts from that multiple of its parent's
value. Unless `groups` is empty, it says which of several K each branch has. A `Plan` says which
messages meet, and on which traits.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Array, Bools, Floats, Ints
from gptem.kernels.compile import inline_kernel, leaf_kernel
from gptem.kernels.numerics.log_product import add_log
from gptem.kernels.numerics.vector_rows import add, add_masked, combine, padded
from gptem.kernels.traits.contrasts import group_of, stretch
from gptem.kernels.traits.kalman_plan import (
    BRANCH,
    LINE,
    N_MERGED,
    N_NEW,
    N_SENT,
    NONE,
    PRIOR_SLOT,
    RECEIVER,
    SENDER,
    Plan,
)


class Messages(NamedTuple):
    """The working arrays of the passes, including what the pass up leaves for the pass down.

    Let UᵀU be the covariance of the difference between two messages that merge. Each trait that the
    two share has one entry, or *line*, in `upper`, `gain`, `innovation` and `inverse_sd`.
    """

    mean: Floats
    covariance: Floats
    """The covariance of the message in each slot. Rows of traits that it lacks are never read."""
    upper: Floats
    """The rows of U, with each column stored at the index of its trait."""
    gain: Floats
    """The rows of U⁻ᵀ Cov(difference, merged message)."""
    innovation: Floats
    """The standardized differences, U⁻ᵀ difference."""
    inverse_sd: Floats
    """The reciprocals of the diagonal of U, which holds the conditional standard deviations."""
    stretch: Floats
    """For each node, the factors that multiplied its message at the top of its branch."""
    scratch: Floats
    identity: Floats
    zero: Floats
    indices: Array


def count_messages(plan: Plan) -> int:
    """How many messages the passes of a plan hold at once."""
    return int(plan.steps[:, SENDER].max(initial=0)) + 1


def new_messages(plan: Plan, n_nodes: int, n_observed: int) -> Messages:
    p, n_slots = plan.traits.shape[1], count_messages(plan)
    identity = padded(p, p)
    np.fill_diagonal(identity, 1.0)
    return Messages(
        mean=padded(n_slots, p),
        covariance=padded(n_slots, p, p),
        upper=padded(n_observed, p),
        gain=padded(n_observed, p),
        innovation=np.empty(n_observed),
        inverse_sd=np.empty(n_observed),
        stretch=np.empty((n_nodes, p)),
        scratch=padded(6, p, p),
        identity=identity,
        zero=padded(p),
        indices=np.arange(p, dtype=plan.traits.dtype),
    )


@leaf_kernel
def pass_up(
    plan: Plan,
    length: Floats,
    retention: Floats,
    groups: Ints,
    values: Floats,
    error_variances: Floats,
    covariances: Floats,
    work: Messages,
) -> float:
    """Merge the messages from the rows to the root, and return the observed cells' log density.

    The root's `length` is its prior variance. `covariances` holds each diffusion covariance K⁻¹ and
    then the residual covariance Γ⁻¹, all padded.
    """
    p, residual = values.shape[1], covariances[-1]
    _clear(work, PRIOR_SLOT, p)
    log_density = 0.0
    for step in range(len(plan.steps)):
        record, traits, is_sent = plan.steps[step], plan.traits[step], plan.is_sent[step]
        branch, sent = record[BRANCH], traits[: record[N_SENT]]
        mean, covariance = work.mean[record[SENDER]], work.covariance[record[SENDER]]
        if branch >= len(length):
            row = branch - len(length)
            for a in range(p):
                mean[a] = values[row, a] if is_sent[a] else 0.0
            for a in sent:
                add_masked(covariance[a], work.zero, 1.0, residual[a], is_sent)
                if error_variances[row, a]:
                    covariance[a, a] += error_variances[row, a]
        else:
            diffusion = covariances[group_of(groups, branch)]
            for a in sent:
                add_masked(covariance[a], covariance[a], length[branch], diffusion[a], is_sent)
            if len(retention):
                factors = work.stretch[branch]
                for a in sent:
                    added = length[branch] * diffusion[a, a]
                    factors[a] = stretch(covariance[a, a], added, retention[branch])
                    log_density += math.log(factors[a])
                _stretch_message(mean, covariance, sent, factors)
        if record[RECEIVER] != NONE:
            _merge(work, record, traits, plan.is_new[step])
            if len(retention):
                _refine_covariance(work, record, traits)
    return log_density + _log_density_of_innovations(work)


@leaf_kernel
def _clear(work: Messages, slot: int, p: int) -> None:
    for a in range(p):
        work.mean[slot, a] = 0.0
        for b in range(p):
            work.covariance[slot, a, b] = 0.0


@leaf_kernel
def _stretch_message(mean: Floats, covariance: Floats, traits: Array, factors: Floats) -> None:
    for a in traits:
        mean[a] *= factors[a]
        for b in traits:
            covariance[a, b] *= factors[a] * factors[b]


@inline_kernel
def _merge(work: Messages, record: Ints, traits: Array, is_new: Bools) -> None:
    """Give the receiver the traits that only the sender has, and condition on their difference."""
    mean, covariance = work.mean[record[RECEIVER]], work.covariance[record[RECEIVER]]
    sent_mean, sent = work.mean[record[SENDER]], work.covariance[record[SENDER]]
    line, shared = record[LINE], traits[record[N_NEW] : record[N_SENT]]
    upper, gain, innovation = work.upper[line:], work.gain[line:], work.innovation[line:]
    for k in range(len(shared)):
        a, earlier = shared[k], work.indices[:k]
        pivot, difference = covariance[a, a] + sent[a, a], mean[a] - sent_mean[a]
        for j in earlier:
            pivot -= upper[j, a] ** 2
            difference -= upper[j, a] * innovation[j]
        work.inverse_sd[line + k] = scale = 1.0 / math.sqrt(pivot) if pivot > 0.0 else math.nan
        innovation[k] = scale * difference
        add(upper[k], covariance[a], 1.0, sent[a])
        combine(upper[k], scale, upper[k], -scale, upper[:, a], upper, earlier)
        add_masked(gain[k], covariance[a], -1.0, sent[a], is_new)
        combine(gain[k], scale, gain[k], -scale, upper[:, a], gain, earlier)

    lines = work.indices[: len(shared)]
    add_masked(mean, mean, 1.0, sent_mean, is_new)
    combine(mean, 1.0, mean, -1.0, innovation, gain, lines)
    for a in traits[: record[N_NEW]]:
        add_masked(covariance[a], work.zero, 1.0, sent[a], is_new)
    for a in traits[: record[N_MERGED]]:
        combine(covariance[a], 1.0, covariance[a], -1.0, gain[:, a], gain, lines)


@leaf_kernel
def _refine_covariance(work: Messages, record: Ints, traits: Array) -> None:
    """Recompute the merged covariance of the shared traits in the more accurate form V₂ S⁻¹ V₁.

    V₁ and V₂ are the covariances of the two messages, and S is their sum. Stretched messages differ
    by many orders of magnitude, and the usual form V₁ − V₁ S⁻¹ V₁ then loses its digits.
    """
    covariance, sent = work.covariance[record[RECEIVER]], work.covariance[record[SENDER]]
    line, shared = record[LINE], traits[record[N_NEW] : record[N_SENT]]
    solved = work.scratch[0, 0]
    for a in shared:
        for k in range(len(shared)):
            total = sent[a, shared[k]]
            for j in range(k):
                total -= work.upper[line + j, shared[k]] * solved[j]
            solved[k] = total * work.inverse_sd[line + k]
        for b in traits[record[N_NEW] : record[N_MERGED]]:
            total = 0.0
            for k in range(len(shared)):
                total += solved[k] * work.gain[line + k, b]
            covariance[a, b] = covariance[b, a] = total


@leaf_kernel
def _log_density_of_innovations(work: Messages) -> float:
    total, product = -0.5 * len(work.innovation) * math.log(2.0 * math.pi), 1.0
    for line in range(len(work.innovation)):
        total -= 0.5 * work.innovation[line] ** 2
        total, product = add_log(total, product, work.inverse_sd[line])
    return total + math.log(product)


@leaf_kernel
def pass_down(
    plan: Plan,
    length: Floats,
    retention: Floats,
    groups: Ints,
    work: Messages,
    scores: Floats,
    gradients: Floats,
    variances: Floats,
) -> None:
    """After `pass_up`, fill in the `scores` of the branches that have data below them.

    The score λ is the gradient of the log density in the mean change along the branch, so the
    expected change, given the data, is its covariance times λ. Unless `gradients` is empty,
    add to it the log density's gradients in each K⁻¹ and Γ⁻¹, which sum ½ length · (λλᵀ − Var λ).
    Each message's mean and covariance become its λ and Var(λ). With the gradients, Var(λ) is also
    kept for as many of the first branches as `variances` has room for.
    """
    _clear(work, PRIOR_SLOT, len(work.indices))
    for step in range(len(plan.steps) - 1, -1, -1):
        record, traits, is_new = plan.steps[step], plan.traits[step], plan.is_new[step]
        if record[RECEIVER] != NONE:
            _split_score(work, record, traits, is_new)
            if len(gradients):
                _split_variance(work, record, traits, is_new)
        branch, sent = record[BRANCH], traits[: record[N_SENT]]
        score, variance = work.mean[record[SENDER]], work.covariance[record[SENDER]]
        is_row = branch >= len(length)
        if len(retention) and not is_row:
            _stretch_message(score, variance, sent, work.stretch[branch])
        add(scores[branch], work.zero, 1.0, score)
        if len(gradients):
            total = gradients[-1 if is_row else group_of(groups, branch)]
            weight = 0.5 if is_row else 0.5 * length[branch]
            for a in sent:
                add(total[a], total[a], weight * score[a], score)
                add(total[a], total[a], -weight, variance[a])
                if branch < len(variances):
                    add(variances[branch, a], work.zero, 1.0, variance[a])


@inline_kernel
def _split_score(work: Messages, record: Ints, traits: Array, is_new: Bools) -> None:
    """Undo a merge for λ: the difference pulls the two messages in opposite directions."""
    score, sent = work.mean[record[RECEIVER]], work.mean[record[SENDER]]
    line, shared = record[LINE], traits[record[N_NEW] : record[N_SENT]]
    add_masked(sent, work.zero, 1.0, score, is_new)
    for k in range(len(shared) - 1, -1, -1):
        total = -work.innovation[line + k]
        for b in range(len(traits)):
            total += work.gain[line + k, b] * score[b]
        for j in range(len(shared) - 1, k, -1):
            total -= work.upper[line + k, shared[j]] * sent[shared[j]]
        sent[shared[k]] = total * work.inverse_sd[line + k]
    add(score, score, -1.0, sent)


@inline_kernel
def _split_variance(work: Messages, record: Ints, traits: Array, is_new: Bools) -> None:
    """Undo a merge for Var(λ).

    The sender's λ is a linear map of the merged λ, less independent noise of variance (UᵀU)⁻¹. The
    receiver's λ is the merged λ minus the sender's.
    """
    variance, sent = work.covariance[record[RECEIVER]], work.covariance[record[SENDER]]
    line, shared = record[LINE], traits[record[N_NEW] : record[N_SENT]]
    upper, gain, lines = work.upper[line:], work.gain[line:], work.indices[: len(shared)]
    root, noise, to_sender, with_sender = (
        work.scratch[0],
        work.scratch[1],
        work.scratch[2],
        work.scratch[3],
    )
    to_receiver, with_receiver = work.scratch[4], work.scratch[5]
    merged, identity, zero = traits[: record[N_MERGED]], work.identity, work.zero
    for k in range(len(shared)):
        a, scale = shared[k], work.inverse_sd[line + k]
        combine(root[k], scale, identity[a], -scale, upper[:, a], root, lines[:k])
    for a in merged:
        combine(noise[a], 0.0, zero, 1.0, root[:, a], root, lines)
        combine(to_sender[a], is_new[a], identity[a], 1.0, gain[:, a], root, lines)
        add(to_receiver[a], identity[a], -1.0, to_sender[a])
    for a in merged:
        combine(with_sender[a], 0.0, zero, 1.0, variance[a], to_sender, merged)
        add(with_receiver[a], variance[a], -1.0, with_sender[a])
    for a in traits[: record[N_SENT]]:
        combine(sent[a], 1.0, noise[a], 1.0, to_sender[:, a], with_sender, merged)
    for a in traits[record[N_NEW] : record[N_MERGED]]:
        combine(variance[a], 1.0, noise[a], 1.0, to_receiver[:, a], with_receiver, merged)


@leaf_kernel
def descend(
    plan: Plan,
    weights: Floats,
    retention: Floats,
    groups: Ints,
    vectors: Floats,
    matrices: Floats,
    has_residual: bool,
    work: Messages,
    values: Floats,
) -> None:
    """Fill `values` from the root down, adding a change along each branch to the value above it.

    The change is the branch's weight × its vector × its group's matrix. A row of data has weight 1
    and uses the last of the `matrices`; without a residual, the row equals its tip. Unlike
    `sum_from_root`, this computes the changes as it goes, which saves a second pass.
    """
    for branch in plan.branches[::-1]:
        above, own, traits = plan.above[branch], values[branch], work.indices
        start = work.zero if above == NONE else values[above]
        if branch < len(weights):
            kept = retention[branch] if len(retention) else 1.0
            matrix = matrices[group_of(groups, branch)]
            combine(own, kept, start, weights[branch], vectors[branch], matrix, traits)
        elif has_residual:
            combine(own, 1.0, start, 1.0, vectors[branch], matrices[-1], traits)
        else:
            add(own, work.zero, 1.0, start)
