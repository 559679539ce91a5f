"""The logs of a standard analysis, for Tracer and TreeAnnotator."""

from itertools import combinations

import attrs

from gptem.arrays import Array
from gptem.data import NEXUS_TREES_END, Dataset, nexus_tree_line, nexus_trees_header
from gptem.estimates import quantities
from gptem.estimates.trees import tree_of
from gptem.runs.logs import Columns, Log, all_columns


@attrs.frozen
class TraitColumns:
    """The columns of `chain-N.log`, named after the traits."""

    traits: tuple[str, ...]
    units: quantities.Units
    full_residual: bool

    def __call__(self, records: Array) -> Columns:
        fields = records.dtype.names or ()
        pairs = [f"{a}.{b}" for a, b in combinations(self.traits, 2)]
        groups = [("correlation", pairs, quantities.pair_correlations(records))]
        if "graph" in fields:
            groups.append(("edge", pairs, quantities.pair_entries(records["graph"])))
        if self.full_residual:
            residual = quantities.pair_correlations(records, "residual_precision")
            groups.append(("residual_correlation", pairs, residual))
        if "residual_precision" in fields:
            groups.append(("heritability", list(self.traits), self.units.heritability(records)))
        likelihood, *others = all_columns(records, quantities.other_fields(records))
        named = [([f"{kind}.{name}" for name in names], values) for kind, names, values in groups]
        return [likelihood, *named, *others]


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
