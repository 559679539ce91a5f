"""The quantities that trace and rank plots show."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gptem.arrays import Array, Floats
from gptem.data.wording import excerpt, listing
from gptem.errors import InputError
from gptem.estimates.estimates import Estimates
from gptem.estimates.quantities import correlation, in_blocks
from gptem.reporting.plots.style import shortened

Name = str | tuple[str, str]
"""A scalar as the logs name it, or two traits for their correlation."""

Series = list[tuple[str, Array]]
"""Titles, each with draws shaped (chain, draw)."""

_FEWEST_PAIRS, _MOST_SCALARS = 3, 7


def select_series(result: Estimates, names: Sequence[Name] | None = None) -> Series:
    """A name is that of a scalar, or a pair of traits, which stands for their correlation."""
    scalars = _scalars(result)
    if names is None:
        names = _default_names(result)
    chosen = [names] if isinstance(names, str) else list(names)
    if not chosen:
        raise InputError("Name at least one quantity to plot.")
    for name in chosen:
        if not (name in scalars if isinstance(name, str) else _is_pair(name, result.traits)):
            raise InputError(
                f"There are no draws of {name!r}. Give a pair of traits, such as "
                f"{result.traits[:2]}, or one of {listing(scalars)}."
            )
    pairs = [name for name in chosen if not isinstance(name, str)]
    correlations = iter(_correlations(result, pairs))
    label = dict(zip(result.traits, shortened(result.traits, 22), strict=True))
    return [
        (excerpt(name), scalars[name])
        if isinstance(name, str)
        else (f"r({label[name[0]]}, {label[name[1]]})", next(correlations))
        for name in chosen
    ]


def _default_names(result: Estimates) -> list[Name]:
    """The single numbers of the model, and the correlations that mix worst."""
    one_draw = result.records[0][:1]
    scalars = [q.name for q in result.reported if np.ndim(q.compute(one_draw)) == 1]
    scalars = scalars[:_MOST_SCALARS]
    n_pairs = _FEWEST_PAIRS + (len(scalars) + _FEWEST_PAIRS) % 2  # fills two columns
    pairs = list(combinations(result.traits, 2))
    return [*(pairs[k] for k in np.argsort(result.edges["ess"])[:n_pairs]), *scalars]


def _is_pair(name: Sequence[str], traits: Sequence[str]) -> bool:
    return len(name) == len(set(name) & set(traits)) == 2


def _scalars(result: Estimates) -> dict[str, Array]:
    """By their names in the logs."""
    scalars: dict[str, Array] = {}
    for names, draws in map(result.columns, result.reported):
        scalars.update(zip(names, np.moveaxis(draws, 2, 0), strict=True))
    return scalars


def _correlations(result: Estimates, pairs: Sequence[Sequence[str]]) -> Floats:
    """Shaped (pair, chain, draw), and found without holding all pairs in memory."""
    if not pairs:
        return np.empty(0)
    i, j = np.transpose([[result.traits.index(trait) for trait in pair] for pair in pairs])
    draws = [
        in_blocks(lambda block: correlation(block)[:, i, j], records)
        for records in result.draws.records
    ]
    return np.moveaxis(np.array(draws), 2, 0)
