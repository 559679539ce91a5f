"""The logs of a standard analysis, for Tracer and TreeAnnotator."""

from collections.abc import Sequence
from operator import itemgetter

import attrs

from gptem.arrays import Array
from gptem.components.quantity import Quantity
from gptem.data import NEXUS_TREES_END, Dataset, nexus_tree_line, nexus_trees_header
from gptem.estimates.quantities import all_quantities, columns_of, correlation
from gptem.estimates.trees import tree_of
from gptem.runs.logs import Columns, Log

_CORRELATION = Quantity("correlation", correlation, "pair")
_EDGE = Quantity("edge", itemgetter("graph"), "pair")


@attrs.frozen
class TraitColumns:
    """The columns of `chain-N.log`, named after the traits."""

    traits: tuple[str, ...]
    declared: Sequence[Quantity]

    def __call__(self, records: Array) -> Columns:
        fields = records.dtype.names or ()
        others = [q for q in all_quantities(self.declared, fields) if q.reported]
        # A stable sort: the log likelihood leads, and the rest keep their order.
        logged = [_CORRELATION, *[_EDGE] * ("graph" in fields), *others]
        logged.sort(key=lambda quantity: quantity.name != "log_likelihood")
        return [columns_of(quantity, records, self.traits) for quantity in logged]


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
