"""All the numbers of a standard analysis."""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np

from gptem.arrays import Array, Bools, Floats
from gptem.components.component import Component
from gptem.components.phylogeny.sources import stored_phylogeny
from gptem.components.quantity import Quantity
from gptem.components.trait_model import TraitModel
from gptem.core import MoveTable
from gptem.data import Dataset, Tree
from gptem.errors import ModelError
from gptem.estimates import quantities
from gptem.estimates.ancestors import NodeEstimates, estimate_ancestors
from gptem.estimates.branch_rates import estimate_branch_rates
from gptem.estimates.checks.findings import Checks, check_run
from gptem.estimates.checks.overlap import taxa_with_both
from gptem.estimates.clades import TreeSummary
from gptem.estimates.imputed import estimate_missing
from gptem.estimates.links import nominal_links
from gptem.estimates.notes import Notes
from gptem.estimates.pairs import estimate_pairs, summary_columns
from gptem.estimates.quantities import all_quantities, columns_of, in_blocks, row_labels
from gptem.estimates.states import missing_states
from gptem.estimates.trees import gaps_between_chains, summarize_draws
from gptem.matrices import diagonals, pair_entries
from gptem.runs.diagnostics import Convergence
from gptem.runs.draws import Draws, StoredRun
from gptem.runs.table import Table
from gptem.settings import Schedule, Settings


class Estimates:
    """Each is computed when first read, in the user's units, from the model that was sampled.

    One that the model leaves unknown raises a `ModelError` that says why.
    """

    def __init__(
        self, run: StoredRun, dataset: Dataset, components: Sequence[Component] = ()
    ) -> None:
        self.run, self.records = run, run.draws.records
        self.dataset = dataset
        self.settings = Settings(**run.manifest["settings"])
        self.schedule = Schedule(**run.manifest["schedule"])
        self.sampling_cpu_seconds = run.cpu_seconds
        self.notes = Notes.of(run.manifest)
        prior = self.notes.prior_edge_probability
        self.prior_edge_probability: Floats | None = None if prior is None else np.array(prior)

        self.components = components
        self.left_out = self.notes.reasons(has_components=bool(components))
        tree = stored_phylogeny(dataset, self.records[0][0])
        self.model = TraitModel(
            dataset, self.settings, tree, components, self.notes.keeps_empty_tips
        )
        self.traits, self.taxa = self.model.data.traits, dataset.taxa
        has_units = "units" not in self.left_out
        self._precision = self.model.units.precision if has_units else itemgetter("precision")
        declared = self.model.quantities if has_units else []
        fields = (name for name in run.draws if name not in self.left_out)
        self.quantities = all_quantities(declared, fields)
        computed = {
            "correlation": quantities.correlation,
            "partial_correlation": quantities.partial_correlation,
            "precision": self._precision,
            **({} if "covariance" in run.draws else {"covariance": self._covariance}),  # a user's
            **{quantity.name: quantity.compute for quantity in declared},
        }
        self.draws = Draws(self.records, run.draws.moves, computed, hidden=self.left_out)

    @cached_property
    def edges(self) -> Table:
        """A row for each pair of traits, as in edges.csv."""
        prior, n_taxa = self.prior_edge_probability, pair_entries(taxa_with_both(self.model.data))
        return estimate_pairs(self.records, self.traits, n_taxa, self._precision, prior)

    @property
    def expected_false_edges(self) -> float:
        """How many included edges the posterior expects to be absent; NaN without a graph."""
        return float((1 - self.edges["edge_probability"]) @ self.edges["included"])

    @property
    def edge_probability(self) -> Floats:
        """A matrix over the traits; NaN for the full model."""
        return self._matrix("edge_probability", 0.0)

    @property
    def included(self) -> Bools:
        """The estimated graph; for the full model, the correlations whose interval excludes 0."""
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
        """K: each entry's mean over the draws that agree with the estimated graph on its edge."""

        def diagonal(records: Array) -> Floats:
            return diagonals(self._precision(records)).copy()

        means = [in_blocks(diagonal, chain).mean(axis=0) for chain in self.records]
        return self._matrix("precision", np.mean(means, axis=0))

    @property
    def covariance(self) -> Floats:
        """The posterior mean of K⁻¹: the covariance that evolves in one unit of branch length."""

        def total(records: Array) -> Floats:
            return self._covariance(records).sum(axis=0, keepdims=True)

        sums = [in_blocks(total, chain).sum(axis=0) for chain in self.records]
        return np.mean(sums, axis=0) / self.draws.n_draws

    @cached_property
    def branch_rates(self) -> Table | None:
        """A row for each branch between the taxa with data, if rates vary."""
        if self.model.rates is None or "ancestral_states" in self.left_out:
            return None
        return estimate_branch_rates(self.run, self.model, self.measured_tree)

    @cached_property
    def imputed(self) -> Table:
        """A row for each missing cell of a continuous trait."""
        self._require("imputed")
        return estimate_missing(self.run, self.model)

    @cached_property
    def imputed_states(self) -> Table | None:
        """A row for each state of each missing cell, if any trait is discrete."""
        self._require("imputed")
        return missing_states(self.run, self.model) if self.dataset.discrete else None

    @cached_property
    def nominal_links(self) -> Table | None:
        """For a nominal trait and each other trait, the probability of any edge between them."""
        if (prior := self.prior_edge_probability) is None:
            return None
        ess = np.fmin(self.convergence.min_ess, self.draws.n_chains * self.draws.n_draws)
        return nominal_links(self.records, self.model.data, prior, self.settings, ess)

    @property
    def associations(self) -> list[dict[str, Any]]:
        """The rows of `edges`, but for those within a nominal trait, which are no finding."""
        return list(compress(self.edges.rows(), ~pair_entries(self.model.data.same_trait)))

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
        """The log likelihood, and all else that was sampled: λ, κ, tree height and so on."""
        return self.draws.summary(q.name for q in self.reported if not q.axis)

    @cached_property
    def tree_summary(self) -> TreeSummary | None:
        """Clade probabilities and the maximum clade credibility tree, if the tree was sampled."""
        return summarize_draws(self.draws, self.dataset)

    @cached_property
    def clade_gaps(self) -> Floats:
        return gaps_between_chains(self.draws, self.dataset)

    @property
    def tree(self) -> Tree:
        """The fixed tree, or the maximum clade credibility tree."""
        return self.dataset.trees[0] if self.tree_summary is None else self.tree_summary.tree

    @cached_property
    def measured_tree(self) -> Tree:
        """That tree, for the taxa with data."""
        taxa = list(compress(self.taxa, self.model.data.measured))
        return self.tree if len(taxa) == len(self.taxa) else self.tree.with_taxa(taxa)

    @property
    def n_measured(self) -> int:
        return int(self.model.data.measured.sum())

    @cached_property
    def ancestors(self) -> NodeEstimates:
        self._require("ancestral_states")
        return estimate_ancestors(self.run, self.model, self.tree)

    @cached_property
    def fit_check(self) -> Table:
        """For each trait, how much more the closest relatives differ than the model expects."""
        self._require("fit_check")
        return self.checks.relatives

    @cached_property
    def checks(self) -> Checks:
        return check_run(self.run, self.model)

    @property
    def moves(self) -> MoveTable:
        """Acceptance, tuning and time of each move, after warm-up."""
        return self.draws.moves

    @property
    def convergence(self) -> Convergence:
        """The correlations' smallest ESS and largest R-hat, and the edges' largest error."""
        return Convergence.of(
            self.edges["ess"], self.edges["r_hat"], bool(self.stuck), self.edges["edge_mcse"]
        )

    @property
    def stuck(self) -> list[str]:
        """A warning for each parameter that never moved. One tree of a sample may rightly win."""
        exempt = "tree" if "tree.index" in self.draws else None
        return [message for name, message in self.moves.stuck().items() if name != exempt]

    @property
    def is_graphical(self) -> bool:
        return self.prior_edge_probability is not None

    @property
    def reported(self) -> list[Quantity]:
        return [quantity for quantity in self.quantities if quantity.reported]

    def columns(self, quantity: Quantity) -> tuple[list[str], Array]:
        """The names of a quantity's numbers, and their draws shaped (chain, draw, number)."""
        chains = [columns_of(quantity, c, self.traits) for c in self.records]
        return chains[0][0], np.array([values for _, values in chains])

    def _covariance(self, records: Array) -> Floats:
        return np.linalg.inv(self._precision(records))

    def _require(self, name: str) -> None:
        if name in self.left_out:
            raise ModelError(self.left_out[name])

    def _matrix(self, column: str, diagonal: object) -> Array:
        p = len(self.traits)
        matrix = np.zeros((p, p), self.edges[column].dtype)
        i, j = np.triu_indices(p, 1)
        matrix[i, j] = matrix[j, i] = self.edges[column]
        matrix[range(p), range(p)] = diagonal
        return matrix
