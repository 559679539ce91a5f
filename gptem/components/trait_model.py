"""The trait side of the standard model: which components the settings choose, and their sum."""

from collections.abc import Iterable, Iterator
from operator import attrgetter

from gptem.components import hooks
from gptem.components.component import Component
from gptem.components.graph import FullModel, GraphicalModel
from gptem.components.imputation import imputation_moves
from gptem.components.known_errors import KnownErrors
from gptem.components.pagel_lambda import PagelLambda
from gptem.components.parts import Parts
from gptem.components.process import TraitProcess, scattered_start
from gptem.components.residual import Residual
from gptem.components.units import DEPTH_FIELD, Units
from gptem.core import Computed, Node
from gptem.data.coincident import without_copies
from gptem.data.dataset import Dataset
from gptem.data.observations import Observations
from gptem.errors import InputError, ModelError
from gptem.likelihoods.branches import Branches, Diffusion
from gptem.settings import Settings

LIKELIHOOD_FIELD = "trait_log_likelihood"


def built_in_components(settings: Settings, data: Observations) -> Iterator[Component]:
    yield (FullModel if settings.model == "full" else GraphicalModel)(settings, data.traits)
    if settings.residual != "none":
        yield Residual(full=settings.residual == "full")
    if data.standard_errors.any():
        yield KnownErrors()
    if (given := settings.pagel_lambda) is not None:
        yield PagelLambda(None if given == "estimate" else float(given))


class TraitModel:
    """The built-in components and the user's `own`, on `tree`.

    Sampling and results both build one, so that the results come from the model that ran.
    """

    def __init__(
        self, dataset: Dataset, settings: Settings, tree: Node[Branches], own: Iterable[Component]
    ) -> None:
        if not tree.value.mean_depth > 0:
            raise InputError("All branches of the tree have length 0. Give it branch lengths.")
        self.settings, self.tree = settings, tree
        self.data = data = Observations.of(dataset, settings.standardize)
        self.built_in, self.own = list(built_in_components(settings, data)), hooks.copies_of(own)
        self.components = components = [*self.built_in, *self.own]

        branches = hooks.apply_branches(components, tree, data)
        tips = hooks.apply_tips(components, data)
        self.separates_tips = tips.residual_precision is not None or any(
            component.separates_tips for component in components
        )
        values = data.values
        if tips.residual_precision is None:
            apart = self.separates_tips or dataset.alignment is not None
            values = without_copies(data, tips.standard_errors, () if apart else dataset.trees)
        diffusion = Diffusion(settings.root_sample_size, unit_depth=settings.standardize)
        self.process = TraitProcess(data, values, branches, tips, diffusion)
        self.units = Units(data.scale, branches.value.mean_depth, settings.standardize)
        self.quantities = [q for c in components for q in c.quantities(self.units)]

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
        parts.moves += imputation_moves(process, parts.terms, self.settings)
        parts.terms += process.terms
        if process.latent is not None:
            parts.starts.append(process.latent.redraw)
        return parts
