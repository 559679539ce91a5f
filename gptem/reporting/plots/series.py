"""The quantities that trace and rank plots show."""

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from gptem.arrays import Array, Floats
from gptem.data.wording import excerpt, listing
from gptem.errors import InputError
from gptem.estimates import quantities
from gptem.reporting.plots.style import shortened
from gptem.runs.draws import element_names

if TYPE_CHECKING:
    from gptem.analysis.result import Name, Result

Series = list[tuple[str, Array]]
"""Titles, each with draws shaped (chain, draw)."""

_FEWEST_PAIRS, _MOST_SCALARS = 3, 7


def select_series(result: "Result", names: "Sequence[Name] | None" = None) -> Series:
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


def _default_names(result: "Result") -> "list[Name]":
    """The single numbers of the model, and the correlations that mix worst."""
    record = result.draws.records[0]
    scalars = [name for name in quantities.other_fields(record) if record[name].ndim == 1]
    scalars = scalars[:_MOST_SCALARS]
    n_pairs = _FEWEST_PAIRS + (len(scalars) + _FEWEST_PAIRS) % 2  # fills two columns
    pairs = list(combinations(result.traits, 2))
    return [*(pairs[k] for k in np.argsort(result.edges["ess"])[:n_pairs]), *scalars]


def _is_pair(name: Sequence[str], traits: Sequence[str]) -> bool:
    return len(name) == len(set(name) & set(traits)) == 2


def _scalars(result: "Result") -> dict[str, Array]:
    """By their names in the logs."""
    scalars: dict[str, Array] = {}
    for field in quantities.other_fields(result.draws.records[0]):
        draws = result.draws[field]
        columns = np.moveaxis(draws.reshape(*draws.shape[:2], -1), 2, 0)
        scalars.update(zip(element_names(field, draws.shape[2:]), columns, strict=True))
    if "heritability" in result.draws:
        columns = np.moveaxis(result.draws["heritability"], 2, 0)
        scalars.update(zip((f"heritability.{t}" for t in result.traits), columns, strict=True))
    return scalars


def _correlations(result: "Result", pairs: Sequence[Sequence[str]]) -> Floats:
    """Shaped (pair, chain, draw), and found without holding all pairs in memory."""
    if not pairs:
        return np.empty(0)
    i, j = np.transpose([[result.traits.index(trait) for trait in pair] for pair in pairs])
    draws = [
        quantities.in_blocks(lambda block: quantities.correlation(block)[:, i, j], records)
        for records in result.draws.records
    ]
    return np.moveaxis(np.array(draws), 2, 0)
