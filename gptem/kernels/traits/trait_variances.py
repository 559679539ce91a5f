"""Updates of one trait's variances at a time, with that trait's tips integrated out.

Given the other traits, u = x_j + Σ_k x_k K_jk / K_jj is a Brownian motion of rate 1 / K_jj. So with
independent noise, the likelihood of its variances takes one scalar pass over the tree.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import kernel, leaf_kernel
from gptem.kernels.numerics.log_product import add_log
from gptem.kernels.numerics.random import Stream, fill_normal, normal, shuffle, uniform
from gptem.kernels.traits.contrasts import draw_nodes, group_of
from gptem.kernels.traits.groups import regress_changes

# Each step draws the width of its interval from this range, because a log variance may be known
# well or hardly at all.
_NARROWEST, _WIDEST = 0.3, 30.0
EVOLVED, NOISE = 0, 1
_NOISE_SHARE = 0.7  # the share of the steps that update only the noise variance


class _Trait(NamedTuple):
    """The data and working arrays for one trait j.

    Attributes:
        values: The trait's value in each row.
        others: What the other traits add to u at each tip, which is u − x_j.
        length: The variance of u along each branch.
        root_variance: One number, the prior variance of a root that does not scale with the trait.
        mean, variance: Each node's message, which is an estimate of u from the rows below it.
    """

    parent: Ints
    order: Ints
    row_taxon: Ints
    values: Floats
    others: Floats
    length: Floats
    error_variances: Floats
    root_variance: Floats
    mean: Floats
    variance: Floats


@kernel
def update_variances(
    stream: Stream,
    parent: Ints,
    length: Floats,
    order: Ints,
    groups: Ints,
    row_taxon: Ints,
    values: Floats,
    standard_errors: Floats,
    priors: Floats,
    logs: Floats,
    precisions: Floats,
    tips: Floats,
    residuals: Floats,
    roots: Floats,
    root_variances: Floats,
) -> None:
    """For each trait in random order, update its row of `logs`, then its `tips` and `residuals`.

    A row holds the logarithms of the trait's EVOLVED and NOISE variances. Each has four numbers in
    `priors`: the bounds of the logarithm, and the shape and scale of an inverse gamma prior on the
    variance. Shape and scale are 0 if the logarithm is uniform. The `precisions` are rescaled to
    match the new evolved variances. `values` and `tips` must be centred. If the branches have
    `groups`, `tips` has all nodes, and all groups' variances change by the same factor.

    Where a trait's entry of `root_variances` is above 0, its root is a parameter with that prior
    variance. Its entry of `roots`, the distance from the prior's mean, is then redrawn too.
    """
    (n_rows, p), n = values.shape, len(parent)
    trait = _Trait(
        parent,
        order,
        row_taxon,
        np.empty(n_rows),
        np.empty(len(tips)),
        np.empty(n),
        np.empty(n_rows),
        np.empty(1),
        np.empty((n, 1)),
        np.empty(n),
    )
    traits, normals = np.empty(p, np.int64), np.empty((n, 1))
    shuffle(stream, traits)
    for turn in traits:
        j = int(turn)
        if len(groups):
            regress_changes(parent, order, groups, precisions, tips, j, trait.others)
        else:
            _regress_tips(precisions[0, j], tips, j, trait.others)
        for node in range(n):
            trait.length[node] = length[node] / precisions[group_of(groups, node), j, j]
        for row in range(n_rows):
            trait.values[row], trait.error_variances[row] = (
                values[row, j] + roots[j],
                standard_errors[row, j] ** 2,
            )

        stretch, trait.root_variance[0] = 1.0, root_variances[j]
        if uniform(stream) < _NOISE_SHARE:
            logs[j, NOISE] = _slice_noise(stream, trait, logs[j, NOISE], priors[j, NOISE])
        else:
            stretch = _try_evolved(stream, trait, logs[j], priors[j])
        for precision in precisions:
            for k in range(p):
                precision[j, k] /= stretch
                precision[k, j] /= stretch

        fill_normal(stream, normals)
        trait.length[order[-1]] += root_variances[j] / stretch**2
        draw_nodes(
            parent, trait.length, trait.length[:0], order, trait.mean, trait.variance, normals
        )
        roots[j] = stretch * trait.mean[order[-1], 0] if root_variances[j] else 0.0
        for tip in range(len(tips)):
            tips[tip, j] = stretch * (trait.mean[tip, 0] - trait.others[tip]) - roots[j]
        noise = math.exp(logs[j, NOISE])
        for row in range(n_rows):
            miss = trait.values[row] - roots[j] - tips[row_taxon[row], j]
            share = 0.0 if math.isnan(miss) else noise / (noise + trait.error_variances[row])
            spread = math.sqrt(noise * (1.0 - share))
            residuals[row, j] = (share * miss if share else 0.0) + spread * normal(stream)


@leaf_kernel
def _regress_tips(row: Floats, tips: Floats, j: int, out: Floats) -> None:
    for tip in range(len(tips)):
        total = 0.0
        for k in range(len(row)):
            total += row[k] * tips[tip, k] if k != j else 0.0
        out[tip] = total / row[j]


@leaf_kernel
def _slice_noise(stream: Stream, trait: _Trait, old: float, prior: Floats) -> float:
    """Draw the log noise variance by a slice step (Neal 2003).

    The last pass is made at the returned value, so the nodes can be drawn from its messages.
    """
    width = _width(stream)
    left = old - width * uniform(stream)
    left, right = max(left, prior[0]), min(left + width, prior[1])
    level = _pass_up(trait, 1.0, old) + _log_prior(prior, old) + math.log(uniform(stream))
    while True:
        new = left + (right - left) * uniform(stream) if right - left > 1e-12 else old
        if _pass_up(trait, 1.0, new) + _log_prior(prior, new) > level or new == old:
            return new
        left, right = (new, right) if new < old else (left, new)


@leaf_kernel
def _try_evolved(stream: Stream, trait: _Trait, logs: Floats, priors: Floats) -> float:
    """Take a Metropolis step that moves the evolved variance or swaps it with the noise variance.

    Return the factor by which the trait must be multiplied, which is 1 after a rejection.
    """
    evolved, noise = logs[EVOLVED] + _width(stream) * (uniform(stream) - 0.5), logs[NOISE]
    if uniform(stream) < 0.5:
        evolved, noise = logs[NOISE], logs[EVOLVED]
    stretch, proposed = math.exp((evolved - logs[EVOLVED]) / 2), -math.inf
    if (
        priors[EVOLVED, 0] < evolved < priors[EVOLVED, 1]
        and priors[NOISE, 0] < noise < priors[NOISE, 1]
    ):
        proposed = _pass_up(trait, stretch, noise)
        for k, new in ((EVOLVED, evolved), (NOISE, noise)):
            proposed += _log_prior(priors[k], new) - _log_prior(priors[k], logs[k])
    if not proposed - _pass_up(trait, 1.0, logs[NOISE]) > math.log(uniform(stream)):
        return 1.0
    logs[EVOLVED], logs[NOISE] = evolved, noise
    _pass_up(trait, stretch, noise)
    return stretch


@leaf_kernel
def _log_prior(prior: Floats, log_variance: float) -> float:
    return -prior[2] * log_variance - prior[3] * math.exp(-log_variance)


@leaf_kernel
def _width(stream: Stream) -> float:
    return float(_NARROWEST * (_WIDEST / _NARROWEST) ** uniform(stream))


@leaf_kernel
def _pass_up(trait: _Trait, stretch: float, log_noise: float) -> float:
    """Return the rows' log likelihood, up to a constant, with the trait multiplied by `stretch`.

    The messages that it leaves describe u before that multiplication. A variance of −1 marks a node
    with no message.
    """
    parent, order, row_taxon = trait.parent, trait.order, trait.row_taxon
    shrink, noise = 1.0 / stretch, math.exp(log_noise)
    mean, variance = trait.mean, trait.variance
    for node in range(len(parent)):
        variance[node] = -1.0
    squares, logarithm, product, n_seen = 0.0, 0.0, 1.0, 0
    for step in range(len(row_taxon) + len(parent) - 1):
        if step < len(row_taxon):
            above = row_taxon[step]
            value = shrink * trait.values[step] + trait.others[above]
            own = -1.0 if math.isnan(value) else shrink**2 * (noise + trait.error_variances[step])
            n_seen += own >= 0.0
        else:
            node = order[step - len(row_taxon)]
            above, value = parent[node], mean[node, 0]
            own = -1.0 if variance[node] < 0.0 else variance[node] + trait.length[node]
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
        logarithm, product = add_log(logarithm, product, inverse)
    root = order[-1]
    total = variance[root] + trait.length[root] + shrink**2 * trait.root_variance[0]
    logarithm += 2 * n_seen * math.log(shrink)
    return 0.5 * (logarithm + math.log(product / total) - squares - mean[root, 0] ** 2 / total)
