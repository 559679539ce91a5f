"""All the numbers of one network."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from gptem.arrays import Array, Bools, Floats
from gptem.components.network import NetworkRecord
from gptem.data.observations import Observations, same_owner
from gptem.estimates.links import estimate_links
from gptem.estimates.modules import find_modules
from gptem.estimates.pairs import edge_errors, estimate_pairs, verdicts
from gptem.estimates.quantities import in_blocks, pair_correlations
from gptem.estimates.rivals import Rivals, distinct, find_rivals, rivals_table
from gptem.estimates.tree_sample import SampleEstimates
from gptem.matrices import correlations, diagonals, pair_entries, partial_correlations
from gptem.runs import diagnostics
from gptem.runs.table import Table


class NetworkEstimates:
    """Each estimate is computed when first read, from the `records` of the chains.

    `in_units` gives the precision matrix in the units to report. `data` are the observations, if
    they are known and have the network's traits, and `members` marks the taxa that it is about.
    `counterparts` are the networks that could carry the same links: the residual's for one that
    evolved, and the other way round. `pooled` is the sample of trees, if each counts the same.
    """

    def __init__(
        self,
        record: NetworkRecord,
        records: Sequence[Array],
        in_units: Callable[[Array], Floats],
        data: Observations | None,
        members: Bools | slice = slice(None),
        counterparts: Sequence[NetworkRecord] = (),
        pooled: SampleEstimates | None = None,
    ) -> None:
        self.record, self.records, self._precision, self._data = record, records, in_units, data
        self.name, self.prefix, self.traits = record.name, record.prefix, tuple(record.traits)
        self.group, self._members, self.counterparts = record.group, members, counterparts
        self.pooled = pooled
        self.label = record.group or record.name
        """What text calls the network: its group's name as the user wrote it, or its own."""
        self.is_graphical = record.graph is not None
        self.prior_edge_probability = np.array(record.edge_prior) if self.is_graphical else None
        self.n_traits = len(set(record.owners))
        self.n_taxa = int(data.measured[members].sum()) if data else None
        self.is_finding = ~pair_entries(same_owner(record.owners))
        """For each pair, whether it is of two traits, and not of two columns of one."""

    @cached_property
    def edges(self) -> Table:
        """A row for each pair of traits, as in edges.csv."""
        unknown = np.full([len(self.traits)] * 2, np.nan)
        shared = self._data.taxa_with_both(self._members) if self._data else unknown
        table = estimate_pairs(self.records, self.record, pair_entries(shared), self._precision)
        further = {"either_probability": self._either_probability()} if self.counterparts else {}
        further["verdict"] = verdicts(table, self.record)
        if self.pooled:
            further["tree_share"] = self.pooled.share_of_variance(self.pair_correlations())
        return Table(**self.with_group(table), **further)

    def with_group(self, table: Table) -> Table:
        """The table with a column that names the group, if this is the network of one."""
        return Table(**table, group=np.full(table.n_rows, self.group)) if self.group else table

    @property
    def expected_false_edges(self) -> float:
        """How many included edges the posterior expects to be absent; NaN without a graph."""
        return float((1 - self.edges["edge_probability"]) @ self.edges["included"])

    @property
    def edge_probability(self) -> Floats:
        """The matrix of the edges' posterior probabilities; NaN for the full model."""
        return self._matrix("edge_probability", 0.0)

    @property
    def included(self) -> Bools:
        """The estimated graph, as a boolean matrix over the traits.

        For the full model, it marks the correlations whose interval excludes 0.
        """
        return self._matrix("included", False)

    @property
    def correlation(self) -> Floats:
        """The posterior mean of the evolutionary correlation matrix."""
        return self._matrix("correlation", 1.0)

    @property
    def partial_correlation(self) -> Floats:
        """The posterior mean of each correlation given all the other traits."""
        return self._matrix("partial_correlation", 1.0)

    @property
    def precision(self) -> Floats:
        """The estimate of the precision matrix K, the inverse of the evolutionary covariance.

        Each entry is its mean over the draws that agree with `included` on that edge.
        """

        def diagonal(records: Array) -> Floats:
            return diagonals(self._precision(records)).copy()

        means = [in_blocks(diagonal, chain).mean(axis=0) for chain in self.records]
        return self._matrix("precision", np.mean(means, axis=0))

    @property
    def covariance(self) -> Floats:
        """The posterior mean of K⁻¹, the covariance that evolves in one unit of branch length."""

        def total(records: Array) -> Floats:
            return self.covariances(records).sum(axis=0, keepdims=True)

        sums = [in_blocks(total, chain).sum(axis=0) for chain in self.records]
        return np.mean(sums, axis=0) / len(self.records[0])

    @property
    def associations(self) -> list[dict[str, Any]]:
        """The rows of `edges`, but for those within one trait, which are no finding."""
        return list(compress(self.edges.rows(), self.is_finding))

    def links(self, traits: Collection[str]) -> Table | None:
        """For some traits with several columns, the probability of any edge to each other trait."""
        ess = np.fmin.reduce(self.edges["ess"], initial=sum(map(len, self.records)))
        table = estimate_links(self.records, self.record, traits, ess)
        return None if table is None else self.with_group(table)

    @property
    def has_rivals(self) -> bool:
        """Whether rivals are looked for. In a residual, single links mean too little for that."""
        return self.is_graphical and not self.record.is_residual

    @cached_property
    def rival_sets(self) -> list[Rivals]:
        if not self.has_rivals:
            return []
        ess = np.fmin(self._matrix("ess", np.nan), sum(map(len, self.records)))
        return find_rivals(self.records, self.record, self.included, ess)

    @property
    def rivals(self) -> Table | None:
        """The links that are sure though their partner is not, as in rivals.csv."""
        return self.with_group(rivals_table(self.rival_sets)) if self.has_rivals else None

    @cached_property
    def strengths(self) -> Floats:
        """A matrix with the size of each association that is included or a rival, and else 0."""
        is_shown = self.included
        for rivals in distinct(self.rival_sets):
            trait, *partners = map(self.traits.index, (rivals.trait, *rivals.partners))
            is_shown[trait, partners] = is_shown[partners, trait] = True
        sizes = np.abs(self.partial_correlation if self.is_graphical else self.correlation)
        return np.where(is_shown, sizes, 0.0)

    @cached_property
    def modules(self) -> Table | None:
        """Each trait's module and number of links, as in modules.csv; None without a graph."""
        if (graph := self.record.graph) is None:
            return None
        counts = ~same_owner(self.record.owners) & ~np.eye(len(self.traits), dtype=bool)

        def links(records: Array) -> Array:
            return (records[graph] & counts).sum(axis=2)

        draws = np.array([in_blocks(links, chain) for chain in self.records])
        low, high = np.array(diagnostics.hpd(draws), dtype=np.int64)
        table = Table(
            trait=self.traits,
            module=find_modules(self.strengths),
            included=(self.included & counts).sum(axis=1),
            links=draws.mean(axis=(0, 1)),
            links_low=low,
            links_high=high,
        )
        return self.with_group(table)

    def pair_correlations(self) -> Floats:
        """The correlation of each pair, shaped (chain, draw, pair)."""
        return np.array([pair_correlations(chain, self.record.precision) for chain in self.records])

    def edges_by_chain(self) -> tuple[Floats, Floats]:
        """Each chain's own edge probabilities, and their Monte Carlo standard errors."""
        graph = self.record.graph
        assert graph is not None
        probabilities = [pair_entries(chain[graph].mean(axis=0)) for chain in self.records]
        return np.array(probabilities), np.array([edge_errors([c], graph) for c in self.records])

    def correlations(self, records: Array) -> Floats:
        """The correlation matrix at each of some draws."""
        return correlations(records[self.record.precision])

    def partial_correlations(self, records: Array) -> Floats:
        """The matrix of partial correlations at each of some draws."""
        return partial_correlations(records[self.record.precision])

    def covariances(self, records: Array) -> Array:
        """The covariance matrix at each of some draws."""
        return np.linalg.inv(self._precision(records))

    def _either_probability(self) -> Floats:
        graphs = [record.graph for record in (self.record, *self.counterparts)]
        found = (np.any([chain[graph] for graph in graphs], axis=0) for chain in self.records)
        return pair_entries(np.mean([each.mean(axis=0) for each in found], axis=0))

    def _matrix(self, column: str, diagonal: object) -> Array:
        p = len(self.traits)
        matrix = np.zeros((p, p), self.edges[column].dtype)
        i, j = np.triu_indices(p, 1)
        matrix[i, j] = matrix[j, i] = self.edges[column]
        matrix[range(p), range(p)] = diagonal
        return matrix
