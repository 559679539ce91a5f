"""The trait side of the standard model: which components the settings choose, and their sum."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter

import numpy as np

from gptem.arrays import Floats
from gptem.components import hooks
from gptem.components.component import Component
from gptem.components.covariates import CovariateEffects
from gptem.components.discrete import DiscreteTraits, identified_log_likelihood, liability_moves
from gptem.components.graph import FullModel, GraphicalModel
from gptem.components.imputation import imputation_moves
from gptem.components.known_errors import KnownErrors
from gptem.components.learned_rate import LearnedRate
from gptem.components.ornstein_uhlenbeck import OrnsteinUhlenbeck
from gptem.components.pagel_lambda import PagelLambda
from gptem.components.parts import Parts
from gptem.components.process import TraitProcess, scattered_start
from gptem.components.residual import Residual
from gptem.components.tips import of_taxa
from gptem.components.units import DEPTH_FIELD, Units
from gptem.components.variable_rates import VariableRates
from gptem.core import Computed, Node
from gptem.data.dataset import Dataset
from gptem.data.observations import Observations
from gptem.data.tree import Tree
from gptem.data.zero_distance import twin_rows, without_copies
from gptem.errors import InputError, ModelError
from gptem.likelihoods.branches import Branches, Diffusion
from gptem.likelihoods.measured_tree import MeasuredTree, RerootedTree
from gptem.settings import Settings

LIKELIHOOD_FIELD = "trait_log_likelihood"


def built_in_components(
    settings: Settings, dataset: Dataset, data: Observations
) -> Iterator[Component]:
    """Those that come before a user's."""
    learned = LearnedRate(~data.is_liability) if settings.rate == "estimate" else None
    yield (FullModel if settings.model == "full" else GraphicalModel)(settings, data, learned)
    if data.discrete:
        yield DiscreteTraits(data)
    if settings.residual != "none":
        yield Residual(settings.residual == "full", learned)
    if learned:
        yield learned
    if data.standard_errors.any():
        yield KnownErrors()
    if (given := settings.pagel_lambda) is not None:
        yield PagelLambda(None if given == "estimate" else float(given))
    if dataset.covariates:
        yield CovariateEffects(dataset.covariates)


class TraitModel:
    """The built-in components and the user's `own`, on `tree`.

    Sampling and results both build one, so that the results come from the model that ran.

    The components shape `whole_tree` and `tips` for all taxa. The `process` that is sampled then
    has only those with data, unless a stored run has to `keep_empty_tips`.
    """

    def __init__(
        self,
        dataset: Dataset,
        settings: Settings,
        tree: Node[Branches],
        own: Iterable[Component],
        keep_empty_tips: bool = False,
    ) -> None:
        self.settings, self.tree = settings, tree
        self.data = data = Observations.of(dataset, settings.standardize)
        self.sampled = data.measured | (keep_empty_tips or data.measured.sum() < 2)
        """Whether each taxon is part of the process."""
        first, self.own = list(built_in_components(settings, dataset, data)), hooks.copies_of(own)
        self.pull = (
            OrnsteinUhlenbeck(settings.root_sample_size) if settings.process == "ou" else None
        )
        self.rates = VariableRates(tree) if settings.branch_rates == "variable" else None
        # These two need to see the branches as all others have left them.
        last = [component for component in (self.pull, self.rates) if component]
        self.built_in, self.components = [*first, *last], [*first, *self.own, *last]

        branches = self._branches()
        self.tips = hooks.apply_tips(self.components, data)
        self.separates_tips = self.tips.residual_precision is not None or any(
            component.separates_tips for component in self.components
        )
        self.process = self._process(branches, () if dataset.alignment else dataset.trees)
        self.units = Units(
            data.scale,
            branches.value.mean_depth,
            settings.standardize,
            data.is_liability,
            self.tips.residual_precision,
        )
        self.quantities = [q for c in self.components for q in c.quantities(self.units)]
        if data.discrete:
            self.quantities.append(identified_log_likelihood(self.process, self.units))

    def whole_variances(self, rng: np.random.Generator) -> Floats:
        """The multiple of K⁻¹ that each branch of `whole_tree` adds."""
        variances = self.process.diffusion.variances(self.whole_tree.value)
        if self.rates:
            branch = getattr(self._measured_tree.value, "branch_of", np.arange(len(variances)))
            unknown = self.rates.draw_more(len(branch), rng)
            has_rate = self.whole_tree.value.parent >= 0
            variances[has_rate] *= np.where(branch < 0, unknown, self.rates.by_branch[branch])[
                has_rate
            ]
        return variances

    def _branches(self) -> Node[Branches]:
        tree, drops_tips = self.tree, not self.sampled.all()
        if drops_tips:
            tree = Computed(RerootedTree.of, tree, self.sampled, name="rerooted tree")
        if not tree.value.mean_depth > 0:
            raise InputError("All branches between the taxa have length 0. Give them lengths.")
        others = [component for component in self.components if component is not self.rates]
        tree = self.whole_tree = hooks.apply_branches(others, tree, self.data)
        if drops_tips:
            tree = Computed(MeasuredTree.of, tree, self.sampled, name="measured tree")
        self._measured_tree = tree
        return self.rates.branches(tree, self.data) if self.rates else tree

    def _process(self, branches: Node[Branches], trees: Sequence[Tree]) -> TraitProcess:
        data, tips, settings = self.data, self.tips, self.settings
        values, rows = data.values, self.sampled[data.row_taxon]
        if tips.residual_precision is None:
            values = without_copies(
                data, tips.standard_errors, () if self.separates_tips else trees
            )
        twins = (rows.cumsum() - 1)[np.array(twin_rows(data, trees), int)].tolist()
        if not rows.all():
            data, tips = data.of_taxa(self.sampled), of_taxa(tips, self.sampled, data.row_taxon)
        diffusion = Diffusion(settings.root_sample_size, unit_depth=settings.standardize)
        return TraitProcess(data, values[rows], branches, tips, diffusion, twins)

    def parts(self) -> Parts:
        """All that there is to sample, but the tree."""
        process = self.process
        parts = Parts(starts=[scattered_start(process.precision)])
        if process.branches.parameters or process.branches is not self.tree:
            depth = Computed(attrgetter("mean_depth"), process.branches, name=DEPTH_FIELD)
            parts.recorded.append(depth)
        if self.own:  # a check on the components that a stored run is later opened with
            parts.recorded.append(Computed(float, process.observed, name=LIKELIHOOD_FIELD))
        parts += hooks.gather_parts(self.components, process)
        with_prior = {*self.tree.parameters, *(p for term in parts.terms for p in term.parameters)}
        for parameter in process.parameters:
            if parameter not in with_prior:
                raise ModelError(f"{parameter.name!r} has no prior. Give it one in parts().")
        parts.moves += list(imputation_moves(process, parts, self.settings))
        parts.moves += list(liability_moves(process, parts))
        parts.terms += process.terms
        if process.latent is not None:
            parts.starts.append(process.latent.redraw)
        return parts
