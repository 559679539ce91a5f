"""All the numbers of a run."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any

import attrs
import numpy as np

from gptem.arrays import Array, Bools
from gptem.components.network import NetworkRecord
from gptem.components.pointwise import obstacle_in
from gptem.components.quantity import Quantity
from gptem.core import MoveTable
from gptem.estimates.either import counterparts_of, in_either
from gptem.estimates.groups import GroupEstimates
from gptem.estimates.model_notes import Notes
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.on_tree import TreeEstimates
from gptem.estimates.pairs import summary_columns
from gptem.estimates.quantities import all_quantities, columns_of, row_labels
from gptem.runs.diagnostics import Convergence
from gptem.runs.draws import Draws, StoredRun
from gptem.runs.table import Table, stack
from gptem.settings import Schedule


class Estimates:
    """The estimates of a run's networks and parameters. Each is computed when first read.

    Attributes:
        on_tree: Those of the table and the tree; None for a model that was built by hand.
        groups: Those that compare the groups of branches, if there are any.
        residual: The network of the noise at the tips, if it has a graph.
        left_out: For each result that cannot be given, the reason.
        traits: The names along the axes of the components' quantities.
    """

    def __init__(self, run: StoredRun, notes: Notes, on_tree: TreeEstimates | None = None) -> None:
        self.run, self.records, self.notes, self.on_tree = run, run.draws.records, notes, on_tree
        self.schedule = Schedule(**run.manifest["schedule"])
        self.left_out = on_tree.left_out if on_tree else {}
        self.traits = on_tree.data.traits if on_tree else ()

        declared = on_tree.model.quantities if on_tree and "units" not in self.left_out else []
        fields = (name for name in run.draws if name not in self.left_out)
        self.quantities = all_quantities(declared, fields, notes.networks)
        computed = {quantity.name: quantity.compute for quantity in declared}
        self.networks = [self._network(record, computed) for record in notes.networks]
        of_groups = [network for network in self.networks if network.group]
        self.groups = GroupEstimates(of_groups) if of_groups else None
        self.residual = next((each for each in self.networks if each.record.is_residual), None)
        derived = {name: f for name, f in self._network_draws() if name not in run.draws}
        self.draws = Draws(self.records, run.draws.moves, derived | computed, hidden=self.left_out)

    @cached_property
    def links(self) -> dict[str, Table]:
        """The links of the traits that have several columns, by their kinds' words for them."""
        kinds = self.on_tree.model.kinds if self.on_tree else {}
        traits: dict[str, list[str]] = {}
        for trait, kind in kinds.items():
            if kind.columns(trait) != (trait,):
                traits.setdefault(kind.compound_name, []).append(trait)
        found = {
            word: [each.links(names) for each in self.evolved] for word, names in traits.items()
        }
        return {word: stack(filter(None, tables)) for word, tables in found.items() if any(tables)}

    @property
    def evolved(self) -> Sequence[NetworkEstimates]:
        """The first network; or each group's, if there are groups."""
        return self.groups.networks if self.groups else self.networks[:1]

    @property
    def ungrouped(self) -> list[NetworkEstimates]:
        """The networks that are no group's."""
        return [network for network in self.networks if not network.group]

    @cached_property
    def linked_somehow(self) -> list[dict[str, Any]]:
        """The pairs that are surely linked, either in what evolved or in the residual.

        Each is a row of `edges`, with the `residual_probability` of its edge.
        """
        if self.residual is None:
            return []
        return [
            row
            for each in self.evolved
            if each.counterparts
            for row in in_either(each, self.residual)
        ]

    @cached_property
    def tables(self) -> dict[str, Table]:
        """What the components report for each trait or pair, by the names of the files."""
        return {
            q.table: Table(
                **row_labels(q, self.traits), **summary_columns(q.column, self.columns(q)[1])
            )
            for q in self.reported
            if q.axis
        }

    @cached_property
    def parameters(self) -> Table:
        """The log likelihood, and all else that was sampled, such as the height of the tree."""
        return self.draws.summary(q.name for q in self.reported if not q.axis)

    @property
    def moves(self) -> MoveTable:
        """Acceptance, tuning and time of each move, after warm-up."""
        return self.draws.moves

    @property
    def convergence(self) -> Convergence:
        """The correlations' smallest ESS and largest R-hat, and the edges' largest error.

        A residual's network does not count. Where noise is slight, or nearly all of it is shared,
        the data say little about that graph, and a run would wait for it in vain.
        """
        return self.convergence_of([each for each in self.networks if each is not self.residual])

    def convergence_of(self, networks: Sequence[NetworkEstimates]) -> Convergence:
        ess, r_hat, errors = (
            np.concatenate([network.edges[column] for network in networks])
            for column in ("ess", "r_hat", "edge_mcse")
        )
        return Convergence.of(ess, r_hat, bool(self.stuck), errors)

    @property
    def stuck(self) -> list[str]:
        """A warning for each parameter that never moved. One tree of a sample may rightly win."""
        exempt = "tree" if "tree.index" in self.draws else None
        return [message for name, message in self.moves.stuck().items() if name != exempt]

    @property
    def has_graph(self) -> bool:
        """Whether any network's graph was sampled."""
        return any(network.is_graphical for network in self.networks)

    @property
    def reported(self) -> list[Quantity]:
        return [quantity for quantity in self.quantities if quantity.reported]

    def obstacle_to_scoring(self) -> str:
        """Why the taxa cannot be left out one by one, and the mend; empty if they can."""
        if self.on_tree is None:
            return "Its model was built by hand. Write it as a gptem.Component."
        if self.on_tree.dataset.alignment is not None:
            return "Its tree was estimated. Give that run's trees to --tree in the runs to compare."
        if "fit_check" in self.left_out:
            return self.left_out["fit_check"].partition(". ")[2]
        return obstacle_in(self.on_tree.model)

    def columns(self, quantity: Quantity) -> tuple[list[str], Array]:
        """The names of a quantity's numbers, and their draws shaped (chain, draw, number)."""
        chains = [columns_of(quantity, c, self.traits) for c in self.records]
        return chains[0][0], np.array([values for _, values in chains])

    def _network(
        self, record: NetworkRecord, computed: dict[str, Callable[[Array], Array]]
    ) -> NetworkEstimates:
        data = self.on_tree.data if self.on_tree else None
        if data and not record.traits:
            record = attrs.evolve(record, traits=data.traits, owners=data.owners)
        in_units = computed.get(record.precision, itemgetter(record.precision))
        has_data = data and data.traits == tuple(record.traits)
        members: Bools | slice = slice(None)
        if record.group and self.on_tree and (painting := self.on_tree.model.painting):
            members = painting.of_taxa == painting.names.index(record.group)
        counterparts = counterparts_of(record, self.notes.networks)
        sample = self.on_tree and self.on_tree.sample
        pooled = sample if sample and sample.is_equal else None
        return NetworkEstimates(
            record,
            self.records,
            in_units,
            data if has_data else None,
            members,
            counterparts,
            pooled,
        )

    def _network_draws(self) -> Iterator[tuple[str, Callable[[Array], Array]]]:
        for network in self.networks:
            yield f"{network.prefix}correlation", network.correlations
            yield f"{network.prefix}partial_correlation", network.partial_correlations
            yield f"{network.prefix}covariance", network.covariances
