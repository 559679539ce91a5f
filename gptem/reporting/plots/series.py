"""The quantities that trace and rank plots show."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from gptem.arrays import Array
from gptem.data.wording import excerpt, listing
from gptem.errors import InputError
from gptem.estimates.estimates import Estimates
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.quantities import in_blocks
from gptem.reporting.plots.style import shortened

Name = str | tuple[str, str] | tuple[str, str, str]
"""A scalar as the logs name it; or two traits for their correlation, after any network's name."""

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
    pairs = {
        name: _network_of(result, name) for name in map(_as_key, chosen) if name not in scalars
    }
    for name in (name for name, network in pairs.items() if network is None):
        raise InputError(
            f"There are no draws of {name!r}. Give a pair of traits, such as "
            f"{result.networks[0].traits[:2]}, or one of {listing(scalars)}."
        )
    series = {name: (excerpt(name), draws) for name, draws in scalars.items()}
    for network in result.networks:
        series |= _correlations(network, [name for name in pairs if pairs[name] is network])
    return [series[_as_key(name)] for name in chosen]


def _as_key(name: Name) -> Any:
    return name if isinstance(name, str) else tuple(name)


def _default_names(result: Estimates) -> list[Name]:
    """The single numbers of the model, and the correlations that mix worst."""
    one_draw = result.records[0][:1]
    scalars = [q.name for q in result.reported if np.ndim(q.compute(one_draw)) == 1]
    scalars = scalars[:_MOST_SCALARS]
    n_pairs = _FEWEST_PAIRS + (len(scalars) + _FEWEST_PAIRS) % 2  # fills two columns
    judged = [network for network in result.networks if network is not result.residual]
    pairs = [(each.label, *pair) for each in judged for pair in combinations(each.traits, 2)]
    ess = np.concatenate([network.edges["ess"] for network in judged])
    return [*(pairs[k] for k in np.argsort(ess)[:n_pairs]), *scalars]  # type: ignore[list-item]


def _network_of(result: Estimates, name: Name) -> NetworkEstimates | None:
    """The first network that has the pair of traits, and the name if one is given."""
    if isinstance(name, str) or len(name) not in (2, 3):
        return None
    named = (each for each in result.networks if name[:-2] in ((), (each.label,)))
    return next((each for each in named if len(set(name[-2:]) & set(each.traits)) == 2), None)


def _scalars(result: Estimates) -> dict[str, Array]:
    """The draws of each reported number, by its name in the logs."""
    scalars: dict[str, Array] = {}
    for names, draws in map(result.columns, result.reported):
        scalars.update(zip(names, np.moveaxis(draws, 2, 0), strict=True))
    return scalars


def _correlations(network: NetworkEstimates, pairs: Sequence[Any]) -> dict[Any, tuple[str, Array]]:
    """The title and the draws of each pair, found without holding all pairs in memory."""
    if not pairs:
        return {}
    i, j = np.transpose([[network.traits.index(trait) for trait in pair[-2:]] for pair in pairs])
    chains = (
        in_blocks(lambda block: network.correlations(block)[:, i, j], c) for c in network.records
    )
    draws, labels = np.array(list(chains)), shortened(network.traits, 22)
    name = f"{shortened([network.label], 22)[0]}: " if network.name else ""
    return {
        pair: (f"{name}r({labels[i[k]]}, {labels[j[k]]})", draws[:, :, k])
        for k, pair in enumerate(pairs)
    }
