"""Links that are sure, though the data cannot say whether they evolved or are shared noise."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gptem.components.network import NetworkRecord
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.pairs import BAYES_FACTOR_THRESHOLD, SURE_BAYES_FACTOR
from gptem.matrices import pair_entries

_SURELY_BOTH = 0.75


def counterparts_of(
    network: NetworkRecord, networks: Sequence[NetworkRecord]
) -> list[NetworkRecord]:
    """The residual's graph for one that evolved, and those that evolved for the residual's."""
    graphs = [each for each in networks if each.graph]
    evolved = [each for each in graphs if each.group or not each.name]
    if network.is_residual and network.graph:
        return evolved
    is_evolved = any(each.precision == network.precision for each in evolved)
    return [each for each in graphs if each.is_residual and is_evolved]


def in_either(evolved: NetworkEstimates, residual: NetworkEstimates) -> Iterator[dict[str, Any]]:
    """The rows of the pairs that surely have an edge, though it is open in which network.

    Such a pair is included in neither, or else the data favour neither over the other. The priors
    alone can then get it included in one.
    """
    prior, other_prior = (
        pair_entries(np.array(each.record.edge_prior)) for each in (evolved, residual)
    )
    edges, other = evolved.edges, residual.edges
    either, neither = edges["either_probability"], (1 - prior) * (1 - other_prior)
    is_sure = either * neither >= SURE_BAYES_FACTOR * (1 - either) * (1 - neither)
    # These are in the ratio of the evidence for the edge in one network alone, and in the other.
    alone = (either - other["edge_probability"]) * other_prior * (1 - prior)
    other_alone = (either - edges["edge_probability"]) * prior * (1 - other_prior)
    is_even = np.maximum(alone, other_alone) < BAYES_FACTOR_THRESHOLD * np.minimum(
        alone, other_alone
    )
    is_in_both = edges["edge_probability"] + other["edge_probability"] - either > _SURELY_BOTH
    is_open = (is_even & ~is_in_both) | ~(edges["included"] | other["included"])
    rows = list(edges.rows())
    for k in np.flatnonzero(is_sure & is_open & evolved.is_finding):
        yield rows[k] | {"residual_probability": other["edge_probability"].item(k)}
