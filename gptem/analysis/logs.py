"""The logs of a run with networks, for Tracer and TreeAnnotator."""

from collections.abc import Sequence
from functools import partial
from operator import itemgetter

import attrs

from gptem.arrays import Array
from gptem.components.network import NetworkRecord
from gptem.components.quantity import Quantity
from gptem.data import NEXUS_TREES_END, Dataset, nexus_tree_line, nexus_trees_header
from gptem.estimates.quantities import all_quantities, columns_of
from gptem.estimates.trees import tree_of
from gptem.matrices import correlations
from gptem.runs.logs import Columns, Log


def _without_priors(networks: Sequence[NetworkRecord]) -> list[NetworkRecord]:
    """A log travels to a worker with each stretch of a run, so it carries only what it needs."""
    return [attrs.evolve(network, edge_prior=None) for network in networks]


@attrs.frozen
class TraitColumns:
    """The columns of `chain-N.log`, named after the traits.

    `traits` are those along the axes of the `declared` quantities.
    """

    networks: Sequence[NetworkRecord] = attrs.field(converter=_without_priors)
    traits: tuple[str, ...] = ()
    declared: Sequence[Quantity] = ()

    def __call__(self, records: Array) -> Columns:
        logged: list[tuple[Quantity, Sequence[str]]] = []
        for network in self.networks:
            compute = partial(_correlations, network.precision)
            logged.append(
                (Quantity(f"{network.prefix}correlation", compute, "pair"), network.traits)
            )
            if network.graph:
                edge = Quantity(f"{network.prefix}edge", itemgetter(network.graph), "pair")
                logged.append((edge, network.traits))
        others = all_quantities(self.declared, records.dtype.names or (), self.networks)
        logged += [(quantity, self.traits) for quantity in others if quantity.reported]
        # A stable sort: the log likelihood leads, and the rest keep their order.
        logged.sort(key=lambda pair: pair[0].name != "log_likelihood")
        return [columns_of(quantity, records, traits) for quantity, traits in logged]


def _correlations(precision: str, records: Array) -> Array:
    return correlations(records[precision])


class TreeLog(Log):
    """The sampled trees, in NEXUS."""

    suffix = ".trees"
    footer = NEXUS_TREES_END

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = attrs.evolve(dataset, alignment=None)

    def header(self, records: Array) -> str:
        return nexus_trees_header(self.dataset.taxa)

    def lines(self, states: Array, records: Array) -> str:
        return "".join(
            nexus_tree_line(f"STATE_{state}", tree_of(record, self.dataset))
            for state, record in zip(states, records, strict=True)
        )
