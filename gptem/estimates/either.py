"""Links that are sure, though the data cannot say whether they evolved or are shared noise."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gptem.components.network import NetworkRecord
from gptem.estimates.network import NetworkEstimates
from gptem.matrices import pair_entries

SURE_BAYES_FACTOR = 10.0


def rivals_of(network: NetworkRecord, networks: Sequence[NetworkRecord]) -> list[NetworkRecord]:
    """The residual's graph for one that evolved, and those that evolved for the residual's."""
    graphs = [each for each in networks if each.graph]
    evolved = [each for each in graphs if each.group or not each.name]
    if network.is_residual and network.graph:
        return evolved
    is_evolved = any(each.precision == network.precision for each in evolved)
    return [each for each in graphs if each.is_residual and is_evolved]


def in_either(evolved: NetworkEstimates, residual: NetworkEstimates) -> Iterator[dict[str, Any]]:
    """The rows of the pairs that neither network includes, though an edge in one is sure."""
    first, second = (pair_entries(np.array(each.record.edge_prior)) for each in (evolved, residual))
    neither, either = (1 - first) * (1 - second), evolved.edges["either_probability"]
    is_sure = either * neither >= SURE_BAYES_FACTOR * (1 - either) * (1 - neither)
    is_open = ~(evolved.edges["included"] | residual.edges["included"]) & evolved.is_finding
    rows = list(evolved.edges.rows())
    for k in np.flatnonzero(is_sure & is_open):
        yield rows[k] | {"residual_probability": residual.edges["edge_probability"].item(k)}
