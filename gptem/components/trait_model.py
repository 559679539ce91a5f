"""The trait side of the standard model: the sum of its components."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from gptem.arrays import Array, Floats, Ints
from gptem.components import hooks
from gptem.components.component import Component
from gptem.components.groups import Painting, depth_by_group
from gptem.components.kind import TraitKind
from gptem.components.network import NetworkRecord
from gptem.components.parts import Parts
from gptem.components.process import TraitProcess
from gptem.components.quantity import BranchQuantity, Quantity, Replacement
from gptem.components.starts import scattered_start
from gptem.components.tips import of_taxa
from gptem.components.units import DEPTH_FIELD, GROUP_DEPTHS_FIELD, RATED_DEPTH_FIELD, Units
from gptem.core import Computed, Constant, Node
from gptem.data.dataset import Dataset
from gptem.data.grouping import NEEDS_GIVEN_TREES
from gptem.data.observations import Observations
from gptem.data.tree import Tree
from gptem.data.tree_view import TreeView
from gptem.data.zero_distance import twin_rows, without_copies
from gptem.errors import InputError, ModelError
from gptem.likelihoods.branches import Diffusion, RatedTree
from gptem.likelihoods.cells import CellLikelihood, LatentCells
from gptem.likelihoods.measured_tree import MeasuredTree, RerootedTree
from gptem.parameters.time_tree import TimeTree
from gptem.parameters.tree_sample import TreeSample
from gptem.runs.tour import Tour
from gptem.settings import Settings

LIKELIHOOD_FIELD = "trait_log_likelihood"


class TraitModel:
    """The `built_in` components and the user's `own`, on `tree`.

    Sampling and results both build one, so that the results come from the model that ran.

    The components shape `whole_tree` and `tips` for all taxa. The `process` that is sampled then
    has only those with data, unless a stored run has to `keep_empty_tips`.

    Attributes:
        components: Those of both sorts that apply, in the order of their hooks.
        kinds: The kind of each trait that is not a plain measurement.
        sampled: Whether each taxon is part of the process.
        painting: The groups of the branches, if they have any.
        other_parameters: The components' parameters that the likelihood does not read.
    """

    def __init__(
        self,
        dataset: Dataset,
        settings: Settings,
        tree: Node[TreeView],
        built_in: Iterable[Component],
        own: Iterable[Component] = (),
        keep_empty_tips: bool = False,
    ) -> None:
        self.settings, self.tree, self.own = settings, tree, hooks.copies_of(own)
        self.components = hooks.applicable([*built_in, *self.own], settings, dataset)
        kinds = [component for component in self.components if isinstance(component, TraitKind)]
        self.kinds = {trait: kind for kind in kinds for trait in kind.traits}
        self.data = data = Observations.of(dataset, settings.standardize, kinds)
        self.sampled = data.measured | (keep_empty_tips or data.measured.sum() < 2)

        branches = self._branches()
        self.painting = self._painting()
        self.tips = hooks.apply_tips(self.components, data)
        self.separates_tips = self.tips.residual_precision is not None or any(
            component.separates_tips for component in self.components
        )
        self.process = self._process(branches, kinds, () if dataset.alignment else dataset.trees)
        depth, noise = branches.value.mean_depth, self.tips.residual_precision
        names = tuple(precision.name for precision in self.process.precisions)
        self.units = Units(data.scale, names, depth, settings.standardize, data.has_scale, noise)

        reported = [q for component in self.components for q in component.quantities(self.units)]
        self.branch_quantities = [q for q in reported if isinstance(q, BranchQuantity)]
        self.quantities = [q for q in reported if not isinstance(q, BranchQuantity)]
        self.quantities += self._in_units()
        self._hooked = hooks.gather_parts(self.components, self.process)
        found = dict.fromkeys(p for term in self._hooked.terms for p in term.parameters)
        self.other_parameters = [p for p in found if p not in self.process.parameters]

    @property
    def built_in(self) -> list[Component]:
        """The built-in components that apply."""
        return [each for each in self.components if not any(each is own for own in self.own)]

    def parts(self) -> Parts:
        """All that there is to sample but the tree, with the components' own moves."""
        process = self.process
        parts = Parts(starts=list(map(scattered_start, process.precisions)))
        if process.branches.parameters or process.branches is not self.tree:
            depth = Computed(attrgetter("mean_depth"), process.branches, name=DEPTH_FIELD)
            parts.recorded.append(depth)
        if self.random_rates:
            parts.recorded.append(self.depth_with_rates)
        if self.painting:
            depths = partial(Computed, depth_by_group, name=GROUP_DEPTHS_FIELD)
            parts += self.painting.parts() + Parts(
                recorded=[depths(process.painted, len(process.groups))]
            )
        if self.own:
            parts.recorded.append(self.likelihood)
        parts += Parts([term for cells in process.cells for term in cells.terms]) + self._hooked
        for each in process.tips.regressions:  # an independent prior reads no K, so any will do
            parts.terms.append(
                each.prior(process.precisions[0] if each.independent else process.precision)
            )

        priors = (term for term in parts.terms if term not in process.cells)
        with_prior = {*self.tree.parameters, *(p for term in priors for p in term.parameters)}
        for parameter in process.parameters:
            if parameter not in with_prior and parameter not in process.rows.parameters:
                raise ModelError(f"{parameter.name!r} has no prior. Give it one in parts().")
        parts.terms += process.terms
        if process.latent is not None:
            parts.starts.append(process.latent.start)
        return parts

    def tour(self) -> Tour | None:
        """The visits to the trees of a sample, if each is to count the same."""
        if not (isinstance(self.tree, TreeSample) and self.tree._is_given):
            return None
        fitted = self.painting and self.painting.prior, self.process.latent
        return Tour(self.tree, self.tree.trees, [each.redraw for each in fitted if each])

    @cached_property
    def depth_with_rates(self) -> Node[float]:
        """The mean depth of the tips, where each branch counts as often as its random rate says."""
        return Computed(_mean_tip_depth, self.process.branches, name=RATED_DEPTH_FIELD)

    @cached_property
    def likelihood(self) -> Node[float]:
        """What a run records to see that it is later opened with the same components."""
        cells = [term for term in self.process.cells if isinstance(term, LatentCells)]
        unbounded = (Computed(partial(_unbounded, term), *term.inputs) for term in cells)
        return Computed(_total, self.process.observed, *unbounded, name=LIKELIHOOD_FIELD)

    def with_role(self, record: NetworkRecord) -> NetworkRecord:
        """A network's record, with its group, or with the mark of the residual's network."""
        groups = dict(zip(self.units.precisions, self.process.groups, strict=False))
        noise = self.tips.residual_precision
        is_residual = noise is not None and noise.name == record.precision
        return attrs.evolve(record, group=groups.get(record.precision, ""), is_residual=is_residual)

    def whole_variances(self, rng: np.random.Generator) -> Floats:
        """The multiple of K⁻¹ that each branch of `whole_tree` adds."""
        whole, measured = self.whole_tree.value, self._measured_tree.value
        variances, has_rate = self.process.diffusion.variances(whole), whole.parent >= 0
        branch = measured.branch_of if isinstance(measured, MeasuredTree) else measured.source_nodes
        for component, rates in self.random_rates:
            unknown: Any = component.draw_random_rates(len(branch), rng)
            variances[has_rate] *= np.where(branch < 0, unknown, rates.value[branch])[has_rate]
        return variances

    def _branches(self) -> Node[TreeView]:
        tree, drops_tips = self.tree, not self.sampled.all()
        if drops_tips:
            tree = Computed(RerootedTree.of, tree, self.sampled, name="rerooted tree")
        if not tree.value.mean_depth > 0:
            raise InputError("All branches between the taxa have length 0. Give them lengths.")
        tree = self.whole_tree = hooks.apply_branches(self.components, tree, self.data)
        if drops_tips:
            tree = Computed(MeasuredTree.of, tree, self.sampled, name="measured tree")
        self._measured_tree = tree
        self.random_rates = hooks.gather_random_rates(self.components, tree)
        for _, rates in self.random_rates:
            tree = RatedTree(tree, rates)
        return tree

    def _painting(self) -> Painting | None:
        if (groups := hooks.find_groups(self.components, self.tree, self.data)) is None:
            return None
        if isinstance(self.tree, TimeTree):
            raise InputError(NEEDS_GIVEN_TREES)
        return Painting(groups, self.tree, self.whole_tree, self._measured_tree, self.sampled)

    def _process(
        self, branches: Node[TreeView], kinds: Sequence[TraitKind], trees: Sequence[Tree]
    ) -> TraitProcess:
        data, tips, settings = self.data, self.tips, self.settings
        values, kept = data.values, self.sampled[data.row_taxon]
        if tips.residual_precision is None:
            values = without_copies(
                data, tips.standard_errors, () if self.separates_tips else trees
            )
        twins = (kept.cumsum() - 1)[np.array(twin_rows(data, trees), int)].tolist()
        if not kept.all():
            data, tips = data.of_taxa(self.sampled), of_taxa(tips, self.sampled, data.row_taxon)

        rows: Node[Floats] = Constant(values[kept], "rows")
        cells: list[CellLikelihood] = []
        for kind in kinds:
            cells += kind.latent_cells(data, rows)
            rows = cells[-1].values if cells else rows
        root_sample_size = np.inf if tips.has_root else settings.root_sample_size
        diffusion = Diffusion(root_sample_size, unit_depth=settings.standardize)
        return TraitProcess(data, rows, cells, branches, tips, diffusion, twins, self.painting)

    def _in_units(self) -> list[Quantity]:
        """K in the user's units, and the log likelihood with each trait in a unit that is fixed."""
        found: list[Quantity] = [
            Replacement(name, partial(self.units.precision, name=name), reported=False)
            for name in self.units.precisions
        ]
        counts = np.sum(~np.isnan(self.process.rows.value), axis=0) * ~self.data.has_scale
        if counts.any():  # the arbitrary scale of their latent values would swamp all else
            found.append(Replacement("log_likelihood", partial(_rescaled, self.units, counts)))
        return found


def _mean_tip_depth(tree: TreeView) -> float:
    return float(tree.depths[: tree.n_tips][tree.measured].mean())


def _rescaled(units: Units, counts: Ints, records: Array) -> Floats:
    return records["log_likelihood"] - np.log(units.scales(records)) @ counts


def _unbounded(term: LatentCells, cells: Floats, *_: object) -> float:
    """The density of the cells, which rounding in a snapshot must not push past their bounds."""
    return float(
        term.log_densities(np.clip(cells.reshape(term.low.shape), term.low, term.high)).sum()
    )


def _total(*log_densities: float) -> float:
    return float(sum(log_densities))
