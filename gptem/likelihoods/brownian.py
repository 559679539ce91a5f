"""Brownian motion on a tree, for complete data."""

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, frozen
from gptem.core import Constant, Derived, Node
from gptem.core.node import as_node
from gptem.errors import InputError
from gptem.kernels.contrasts import draw_nodes, independent_contrasts
from gptem.likelihoods.branches import Branches, Diffusion
from gptem.likelihoods.gaussian import GaussianLikelihood, Scatter


class _TreeScatter(Derived[Scatter]):
    def __init__(self, tips: Node[Floats], tree: Node[Branches], diffusion: Diffusion) -> None:
        super().__init__(tips, tree, name="scatter")
        self.tips, self.tree, self.diffusion = tips, tree, diffusion

    def compute(self) -> Scatter:
        tree = self.tree.value
        contrasts, log_determinant, _, _ = independent_contrasts(
            tree.parent,
            self.diffusion.variances(tree),
            tree.order,
            self.tips.value - self.diffusion.root_mean,
        )
        return Scatter(contrasts.T @ contrasts, len(contrasts), log_determinant)


class BrownianLikelihood(GaussianLikelihood):
    """The density of a value for every tip and trait, in O(Np²).

    Along a branch of length t the traits change by N(0, t K⁻¹). Row k of `tips` belongs to tip
    k of `tree`; `load_dataset` matches them by name. For data with gaps or noise, see
    `IntegratedBrownianLikelihood`.
    """

    def __init__(
        self,
        tips: Node[Floats] | ArrayLike,
        precision: Node[Floats],
        tree: Node[Branches] | Branches,
        diffusion: Diffusion = Diffusion(),
        *,
        name: str = "brownian motion",
    ) -> None:
        self.tips = tips if isinstance(tips, Node) else Constant(frozen(tips), "tip values")
        self.tree = as_node(tree, "tree")
        self.diffusion = diffusion
        shape = (self.tree.value.n_tips, len(precision.value))
        if self.tips.value.shape != shape:
            raise InputError(f"The tip values must have shape {shape}: a row a tip.")
        if not np.isfinite(self.tips.value).all():
            raise InputError("The tip values have gaps. Use IntegratedBrownianLikelihood.")
        super().__init__(precision, _TreeScatter(self.tips, self.tree, diffusion), name=name)


def draw_ancestors(
    tips: Floats, precision: Floats, tree: Branches, diffusion: Diffusion, rng: np.random.Generator
) -> Floats:
    """Draw the values at all nodes jointly, given those at the tips."""
    variances = diffusion.variances(tree)
    _, _, nodes, uncertainty = independent_contrasts(
        tree.parent, variances, tree.order, tips - diffusion.root_mean
    )
    noise = rng.standard_normal(nodes.shape) @ np.linalg.cholesky(np.linalg.inv(precision)).T
    draw_nodes(tree.parent, variances, tree.order, nodes, uncertainty, noise)
    return nodes + diffusion.root_mean
