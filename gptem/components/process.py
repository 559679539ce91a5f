"""The likelihood of the traits, as the components have shaped it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gptem.arrays import Floats
from gptem.components.groups import Painting, keys_of
from gptem.components.starts import rough_precision
from gptem.components.tips import Tips
from gptem.core import Likelihood, MetropolisMove, Node, Parameter
from gptem.data.observations import Observations
from gptem.data.tree_view import TreeView
from gptem.likelihoods.branches import Diffusion
from gptem.likelihoods.brownian import BrownianLikelihood, only_precision
from gptem.likelihoods.cells import CellLikelihood
from gptem.likelihoods.grouped_brownian import Motion
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.painted_tree import PaintedTree
from gptem.moves.defaults.traits import TraitTerms
from gptem.moves.latent.cell_move import terms_of
from gptem.parameters.numeric import RealArray


class TraitProcess:
    """Brownian motion on `branches`, seen through `tips`, for the taxa that have data.

    Attributes:
        data: The observations.
        rows: A node for their values, with those of latent cells filled in. A value that repeats
            another at distance 0 is blank, since the likelihood must count it once.
        cells: The terms that sample the latent cells, if any trait has them.
        groups: The names of the groups of branches, if there are any.
        precisions: The parameter K, or one for each group.
        painted: The `branches` with their groups, if any. It is the tree that the likelihood has.
        twins: Pairs of rows, of taxa that some given tree has at distance 0.
    """

    def __init__(
        self,
        data: Observations,
        rows: Node[Floats],
        cells: Sequence[CellLikelihood],
        branches: Node[TreeView],
        tips: Tips,
        diffusion: Diffusion,
        twins: Sequence[tuple[int, int]],
        painting: Painting | None = None,
    ) -> None:
        self.data, self.rows, self.cells, self.branches = data, rows, cells, branches
        self.tips, self.diffusion, self.twins = tips, diffusion, twins
        depth = 1.0 if diffusion.unit_depth else branches.value.mean_depth
        self.groups = painting.names if painting else ()
        self.painted = PaintedTree(branches, painting.node) if painting else branches
        names = [f"{key}_precision" for key in keys_of(self.groups)] or ["precision"]
        self.precisions = tuple(rough_precision(name, rows.value, 1 / depth) for name in names)

    @property
    def precision(self) -> RealArray:
        """The parameter K. With groups there is no such one, and this raises a `ModelError`."""
        return only_precision(self.precisions)

    @property
    def parameters(self) -> list[Parameter[Any]]:
        """The parameters that the likelihood of the observed cells depends on."""
        nodes: list[Node[Any]] = [*self.precisions, self.painted, *self.tips.nodes, *self.cells]
        return list(dict.fromkeys(parameter for node in nodes for parameter in node.parameters))

    @property
    def is_noisy(self) -> bool:
        """Whether the rows have a residual or known errors."""
        return self.tips.residual_precision is not None or bool(self.tips.standard_errors.any())

    @cached_property
    def latent(self) -> LatentTraits | None:
        """The unobserved values; None for a complete table without noise, repeats or groups."""
        one_row_each = len(self.rows.value) == len(self.data.taxa)
        if one_row_each and not (self.is_noisy or self.groups or np.isnan(self.rows.value).any()):
            return None
        return LatentTraits(self._integrated)

    @cached_property
    def _integrated(self) -> IntegratedBrownianLikelihood:
        return IntegratedBrownianLikelihood(
            self.rows,
            self.precisions,
            self.painted,
            self.diffusion,
            residual_precision=self.tips.residual_precision,
            standard_errors=self.tips.standard_errors,
            row_taxon=self.data.row_taxon,
            mean=self.tips.mean,
            row_mean=self.tips.row_mean,
        )

    @cached_property
    def brownian(self) -> Motion:
        """The density of the tips' values, which is conjugate to K."""
        if self.latent is not None:
            return self.latent.brownian
        return BrownianLikelihood(
            self.rows, self.precision, self.branches, self.diffusion, mean=self.tips.mean
        )

    @property
    def observed(self) -> Likelihood:
        """The density of the rows, with their gaps and their noise integrated out."""
        return self.terms[0] if self.latent is None else self.latent.integrated

    @property
    def terms(self) -> list[Likelihood]:
        """The terms that stand for that density in the model."""
        return terms_of(self._terms.likelihood)

    def collapsed(self, move: MetropolisMove, *, rescale: bool = True) -> MetropolisMove:
        """The move, freed from what would hold it back.

        The unobserved values, if any, are integrated out. If it changes the branch lengths, K
        keeps up with them unless `rescale` is false. Latent cells are taken along. The likelihood
        then sees a proposal before the priors do, so propose only values for which it is defined,
        as `Scale` does.
        """
        return self._terms.collapsed(self._terms.rescaling(move) if rescale else move)

    @property
    def _terms(self) -> TraitTerms:
        return TraitTerms(self.brownian, self.latent, self.cells)
