"""Do traits follow another along a curve?

The model's links are straight lines. Traits that share a curve share what a line leaves over, and
so look linked to each other. Each trait is regressed on another and on its square, in contrasts.
The standard errors allow for changes of unequal size (MacKinnon and White 1985). Each group of
branches has its own line, since lines that differ would pass for a curve.
"""

from collections.abc import Collection
from itertools import product

import numpy as np

from gptem.arrays import Bools, Floats, frozen
from gptem.checks.contrasts import taxon_means, tip_contrasts
from gptem.components.trait_model import TraitModel
from gptem.data.tree_view import TreeView
from gptem.data.wording import excerpt, listing, quoted_list

FALSE_ALARM_RATE = 0.004
# The square must explain this share of what the line leaves. Less makes no edge in practice.
_NOTABLE_SHARE = 0.1
_SPARE_CONTRASTS = 15
# As a multiple of the upper quartile of the contrasts' sizes. It is 5 sds of normal ones.
_JUMP = 4.4


def curve_message(model: TraitModel, excluded: Collection[str]) -> str | None:
    """A warning about the trait that others follow most clearly along a curve, if there is one."""
    data, tree = model.data, model.tree.value
    traits = [j for j in data.plain if data.traits[j] not in excluded]
    if len(traits) < 2:
        return None
    tips = np.column_stack([taxon_means(data, data.values[:, j]) for j in traits])
    designs = [
        each.design[:, np.ptp(each.design[data.measured], axis=0) > 0]
        for each in model.tips.regressions
    ]
    p_values, shares = _all_pairs(tree, tips, np.hstack([tips[:, :0], *designs]), _groups(model))
    rate = FALSE_ALARM_RATE / (p_values.size - len(traits))
    is_curved = (p_values < rate) & (shares > _NOTABLE_SHARE)
    if not is_curved.any():
        return None
    k = np.argmax(np.sum(shares * is_curved, axis=1))
    leader = data.traits[traits[k]]
    followers = [data.traits[traits[j]] for j in np.flatnonzero(is_curved[k])]
    return (
        f"{listing(followers)} {'follow' if followers[1:] else 'follows'} {excerpt(leader)} along "
        "a curve, but the model's links are straight. That can hide an edge, and links traits "
        f"that share the curve. Add {quoted_list([leader, f'{leader}^2'])} to --covariates."
    )


def _groups(model: TraitModel) -> Floats:
    """A column for each group, which marks its taxa. One of unknown group is partly in all."""
    if model.painting is None:
        return np.ones((len(model.data.taxa), 1))
    count = len(model.painting.names)
    return np.vstack([np.eye(count), np.full(count, 1 / count)])[model.painting.of_taxa]


def _all_pairs(tree: TreeView, tips: Floats, design: Floats, groups: Floats) -> Floats:
    """For each leading trait and each follower, the p value of the square and its share."""
    p, seen = tips.shape[1], ~np.isnan(tips)
    found = np.stack([np.ones((p, p)), np.zeros((p, p))])
    squares = (tips - np.nanmean(tips, axis=0)) ** 2
    # Traits with the same gaps share their passes over the tree.
    alike: dict[bytes, list[int]] = {}
    for j in range(p):
        alike.setdefault(seen[:, j].tobytes(), []).append(j)
    for leaders, followers in product(alike.values(), repeat=2):
        is_used = seen[:, leaders[:1]] & seen[:, followers[:1]]
        if is_used.sum() < design.shape[1] + _SPARE_CONTRASTS or len({*leaders, *followers}) < 2:
            continue
        parts = groups, design, tips[:, leaders], squares[:, leaders], tips[:, followers]
        contrasts, nodes = tip_contrasts(tree, frozen(np.where(is_used, np.hstack(parts), np.nan)))
        is_kept = _are_ordinary(contrasts[:, -len(followers) :])
        ends = np.cumsum([part.shape[1] for part in parts[:-1]])
        _, known, lines, curves, others = np.split(contrasts[is_kept], ends, axis=1)
        members = nodes[is_kept, : ends[0]]
        for k, line, curve in zip(leaders, lines.T, curves.T, strict=True):
            predictors = np.column_stack([known, line[:, None] * members, curve])
            found[:, k, followers] = _test_square(predictors, others)
    found[0, range(p), range(p)] = 1.0
    return found


def _are_ordinary(contrasts: Floats) -> Bools:
    """A jump would tilt the line, and the square would then make up for that elsewhere."""
    typical = np.quantile(np.abs(contrasts), 0.75, axis=0)
    return np.all((np.abs(contrasts) <= _JUMP * typical) | (typical == 0), axis=1)


def _test_square(predictors: Floats, responses: Floats) -> Floats:
    """For each response, the p value of the last predictor, and the share that it explains."""
    from scipy.special import stdtr

    axes, triangle = np.linalg.qr(predictors)
    least = 1e-6 * np.linalg.norm(predictors[:, -1])
    if len(axes) <= predictors.shape[1] or not abs(triangle[-1, -1]) > least:
        return np.array([[1.0], [0.0]])  # too few are left, or the square is just a line
    effects = axes[:, -1] @ responses
    errors = responses - axes @ (axes.T @ responses)
    weights = axes[:, -1] ** 2 / np.maximum(1 - np.sum(axes**2, axis=1), 1e-12) ** 2
    # The variance rests on the few contrasts with large weights, and so has few degrees of freedom.
    degrees, tiny = weights.sum() ** 2 / np.sum(weights**2), np.finfo(float).tiny
    scores = np.abs(effects) / np.sqrt(weights @ errors**2 + tiny)
    shares = effects**2 / (effects**2 + np.sum(errors**2, axis=0) + tiny)
    return np.array([2 * stdtr(degrees, -scores), shares])
