"""The numbers that only a standard analysis has: those of its table and its tree."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from gptem.checks.findings import Checks, check_run
from gptem.components.quantity import BranchQuantity
from gptem.components.trait_model import TraitModel
from gptem.data import Dataset, Tree
from gptem.errors import ModelError
from gptem.estimates.agreement import CladeAgreement
from gptem.estimates.ancestors import NodeEstimates, estimate_ancestors
from gptem.estimates.branches import estimate_branches
from gptem.estimates.clades import TreeSummary, summarize_trees
from gptem.estimates.groups import estimate_branch_groups
from gptem.estimates.imputed import estimate_missing
from gptem.estimates.leave_one_out import LeaveOneOut
from gptem.estimates.states import missing_states
from gptem.estimates.tree_sample import SampleEstimates
from gptem.estimates.trees import estimated_trees
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table


class TreeEstimates:
    """Each estimate is computed when first read, in the user's units, by replaying `model`.

    One that is `left_out` raises a `ModelError` that says why.
    """

    def __init__(
        self,
        run: StoredRun,
        dataset: Dataset,
        model: TraitModel,
        methods: str,
        left_out: Mapping[str, str],
        logged: Sequence[str],
    ) -> None:
        self.run, self.dataset, self.model, self.data = run, dataset, model, model.data
        self.methods, self.left_out, self.logged = methods, left_out, logged
        self.n_measured = int(model.data.measured.sum())

    @cached_property
    def along_branches(self) -> dict[BranchQuantity, Table]:
        """For each quantity that the branches have, a row for each between the taxa with data."""
        known = [] if "ancestral_states" in self.left_out else self.model.branch_quantities
        return {q: estimate_branches(self.run, self.model, q, self.measured_tree) for q in known}

    @cached_property
    def branch_groups(self) -> Table | None:
        """For each branch between the taxa with data, its likeliest group, if there are groups."""
        if self.model.painting is None:
            return None
        return estimate_branch_groups(self.run, self.model, self.measured_tree)

    @cached_property
    def imputed(self) -> Table:
        """A row for each missing cell of a trait whose cells are numbers."""
        self._require("imputed")
        return estimate_missing(self.run, self.model)

    @cached_property
    def imputed_states(self) -> Table | None:
        """A row for each state of each missing cell, if any trait has states."""
        self._require("imputed")
        return missing_states(self.run, self.model)

    @cached_property
    def tree_summary(self) -> TreeSummary | None:
        """Clade probabilities and the maximum clade credibility tree, if the tree was sampled."""
        if self.sample:
            counts = np.bincount(self.sample.index.ravel(), minlength=self.sample.n_trees)
            return summarize_trees(self.dataset.trees, counts)
        trees = [tree for chain in self._estimated_trees for tree in chain]
        return summarize_trees(trees) if trees else None

    @cached_property
    def sample(self) -> SampleEstimates | None:
        """How the trees of a given sample were used."""
        if "tree.index" not in self.run.draws:
            return None
        is_equal = any(parameter._is_given for parameter in self.model.tree.parameters)
        return SampleEstimates(self.run.draws["tree.index"], len(self.dataset.trees), is_equal)

    @cached_property
    def agreement(self) -> CladeAgreement | None:
        """How far the chains agree, if there are several and they estimated the tree."""
        return CladeAgreement(self._estimated_trees) if self._estimated_trees[1:] else None

    @cached_property
    def _estimated_trees(self) -> list[list[Tree]]:
        return estimated_trees(self.run.draws, self.dataset)

    @property
    def tree(self) -> Tree:
        """The fixed tree, or the maximum clade credibility tree."""
        return self.dataset.trees[0] if self.tree_summary is None else self.tree_summary.tree

    @cached_property
    def measured_tree(self) -> Tree:
        """The part of `tree` that joins the taxa with data."""
        taxa = list(compress(self.data.taxa, self.data.measured))
        return self.tree if len(taxa) == len(self.data.taxa) else self.tree.with_taxa(taxa)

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

    @cached_property
    def leave_one_out(self) -> LeaveOneOut:
        return LeaveOneOut(
            self.run, self.model, self.logged, bool(self.sample and self.sample.is_equal)
        )

    def _require(self, name: str) -> None:
        if name in self.left_out:
            raise ModelError(self.left_out[name])
