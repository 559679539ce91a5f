"""Are the differences between close relatives correlated in a way that the deep ones are not?

Without noise, all contrasts have the same correlations. Noise that each trait has to itself draws
those of close relatives towards 0. Only noise that traits share can take them further from 0 than
the deep ones, or to the other sign. This is tested for each pair, and for the mean of all pairs,
which a specimen's size raises. Only the directions of the contrasts count, so that a few large
changes cannot decide. Where taxa have several rows, the differences among those are nothing but
noise, so any correlation of theirs is a sign of it.
"""

import attrs
import numpy as np

from gptem.arrays import Floats, Ints, frozen
from gptem.checks.contrasts import TIP_NOISE
from gptem.data.tree_view import NO_RETENTION, TreeView
from gptem.data.wording import listing
from gptem.kernels.traits.contrasts import independent_contrasts
from gptem.matrices import pair_entries, to_unit_diagonal

FALSE_ALARM_RATE = 0.004
_CLOSE_SHARE, _FEWEST_CLOSE = 0.3, 10
_NOTABLE_DIFFERENCE = 0.15
_TINY = 1e-100


@attrs.frozen
class SharedNoise:
    """The clearest sign of it, and the chance of one as clear.

    `pair` is None for the mean of all pairs. `deep` is None if the close relatives are the rows of
    one taxon.
    """

    chance: float
    pair: tuple[int, int] | None
    close: float
    deep: float | None


def find_shared_noise(rows: Floats, row_taxon: Ints, tree: TreeView) -> SharedNoise | None:
    """`rows` are the values less their means. Those with a gap are left out."""
    from scipy.special import stdtr

    is_whole, p = ~np.isnan(rows).any(axis=1), rows.shape[1]
    if p < 2 or _CLOSE_SHARE * is_whole.sum() < _FEWEST_CLOSE:
        return None
    contrasts = _closest_first(rows[is_whole], row_taxon[is_whole], tree)
    n_within = is_whole.sum() - len(np.unique(row_taxon[is_whole]))
    has_repeats = n_within >= _FEWEST_CLOSE
    sets = np.split(contrasts, [n_within if has_repeats else int(_CLOSE_SHARE * len(contrasts))])
    if has_repeats:
        sets[1] = np.eye(p)  # which stands for no correlation at all
    (close, close_error), (deep, deep_error) = map(_mean_products, sets)
    change = close - deep
    scores = np.minimum(
        np.abs(change) / np.hypot(close_error, deep_error), np.sign(change) * close / close_error
    )
    correlations = [
        _with_mean(pair_entries(to_unit_diagonal(x.T @ x + _TINY * np.eye(p)))) for x in sets
    ]
    scores[np.abs(np.subtract(*correlations)) < _NOTABLE_DIFFERENCE] = 0.0
    # Half of the rate of false alarms goes to the mean of the pairs, which is tested for a rise.
    shares = np.append(np.full(len(scores) - 1, 1 / 4 / (len(scores) - 1)), 1 / 2)
    scores[-1] *= change[-1] > 0
    chances = stdtr(len(sets[0]) - 1, -scores) / shares
    k = len(scores) - 1 if chances[-1] < FALSE_ALARM_RATE and p > 2 else int(chances[:-1].argmin())
    pairs = [*zip(*(index.tolist() for index in np.triu_indices(p, 1)), strict=True), None]
    return SharedNoise(
        float(chances.min()),
        pairs[k],
        correlations[0][k],
        None if has_repeats else correlations[1][k],
    )


def shared_noise_message(found: SharedNoise, traits: list[str]) -> str:
    what = (
        f"{listing(traits[j] for j in found.pair)} have a correlation"
        if found.pair
        else "the traits have a mean correlation"
    )
    finding = f"Among the rows of one taxon, {what} of {found.close:z.2f}"
    if found.deep is not None:
        finding = (
            f"Between close relatives {what} of {found.close:z.2f}, but between distant ones of "
            f"{found.deep:z.2f}"
        )
    return (
        f"{finding}. So they may share their noise, as when they reflect the size of one specimen, "
        "and that makes false edges. Use --residual graphical."
    )


def _closest_first(rows: Floats, row_taxon: Ints, tree: TreeView) -> Floats:
    """The contrasts among the rows, each of which hangs from its tip by a short branch."""
    n = len(rows)
    parent = np.concatenate([row_taxon + n, np.where(tree.parent < 0, -1, tree.parent + n)])
    length = np.concatenate([np.full(n, TIP_NOISE * tree.mean_depth), tree.length])
    order = np.concatenate([np.arange(n), tree.order + n])
    contrasts, _, _, variances, sources = independent_contrasts(
        frozen(parent, np.int64), length, NO_RETENTION, frozen(order, np.int64), frozen(rows)
    )
    distances = (variances + length)[sources[:-1]]  # the last is the root's
    distances[sources[:-1] < n] = 0.0
    return contrasts[np.argsort(distances, kind="stable")]


def _mean_products(contrasts: Floats) -> tuple[Floats, Floats]:
    """The mean product of each pair's parts of the directions, and its standard error.

    The last entry of each is for the mean over the pairs.
    """
    n, p = contrasts.shape
    scaled = contrasts / (np.abs(contrasts).mean(axis=0) + _TINY)
    directions = scaled / (np.linalg.norm(scaled, axis=1, keepdims=True) + _TINY)
    overall = (directions.sum(axis=1) ** 2 - np.sum(directions**2, axis=1)) / (p * (p - 1))
    means = _with_mean(pair_entries(directions.T @ directions) / n)
    squares = np.append(pair_entries(directions.T**2 @ directions**2) / n, np.mean(overall**2))
    return means, np.sqrt(np.maximum(squares - means**2, 1e-12) / (n - 1))


def _with_mean(values: Floats) -> Floats:
    return np.append(values, values.mean())
