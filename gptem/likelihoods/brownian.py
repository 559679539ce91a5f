"""Brownian motion on a tree, for complete data."""

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, Ints, frozen
from gptem.core import Computed, Constant, Derived, Node
from gptem.core.node import as_node
from gptem.errors import InputError
from gptem.kernels.traits.contrasts import draw_nodes, independent_contrasts
from gptem.likelihoods.branches import Branches, Diffusion, retention_of
from gptem.likelihoods.gaussian import GaussianLikelihood, Scatter
from gptem.matrices import with_precision


def contrasts_on(
    tree: Branches, diffusion: Diffusion, centred: Floats
) -> tuple[Floats, float, Floats, Floats, Ints]:
    """See `independent_contrasts`."""
    variances, retention = diffusion.variances(tree), retention_of(tree)
    return independent_contrasts(tree.parent, variances, retention, tree.order, centred)


class _TreeScatter(Derived[Scatter]):
    def __init__(self, centred: Node[Floats], tree: Node[Branches], diffusion: Diffusion) -> None:
        super().__init__(centred, tree, name="scatter")
        self.centred, self.tree, self.diffusion = centred, tree, diffusion

    def compute(self) -> Scatter:
        contrasts, log_determinant, _, _, _ = contrasts_on(
            self.tree.value, self.diffusion, self.centred.value
        )
        return Scatter(contrasts.T @ contrasts, len(contrasts), log_determinant)


class BrownianLikelihood(GaussianLikelihood):
    """The density of a value for every tip and trait, in O(Np²).

    Along a branch of length t the traits change by N(0, t K⁻¹). Row k of `tips` belongs to tip
    k of `tree`; `load_dataset` matches them by name. For data with gaps or noise, see
    `IntegratedBrownianLikelihood`. A `mean`, shaped like `tips`, is added to what has evolved.
    """

    def __init__(
        self,
        tips: Node[Floats] | ArrayLike,
        precision: Node[Floats],
        tree: Node[Branches] | Branches,
        diffusion: Diffusion = Diffusion(),
        *,
        mean: Node[Floats] | None = None,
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
        self.mean, self.centred = mean, self.tips
        if mean is not None or np.any(diffusion.root_mean):
            centres = tip_centres(mean, diffusion, shape)
            self.centred = Computed(np.subtract, self.tips, centres, name="centred tips")
        super().__init__(precision, _TreeScatter(self.centred, self.tree, diffusion), name=name)


def tip_centres(
    mean: Node[Floats] | None, diffusion: Diffusion, shape: tuple[int, int]
) -> Node[Floats]:
    """The expected values of the tips: the root's mean for all, unless there is a `mean`."""
    root_mean = np.asarray(diffusion.root_mean, dtype=float)
    if mean is None:
        return Constant(root_mean, "root mean")
    if np.shape(mean.value) != shape or not np.isfinite(mean.value).all():
        raise InputError(f"The mean {mean.name!r} must be finite, with shape {shape}: a row a tip.")
    return Computed(np.add, mean, root_mean, name="expected tips")


def draw_ancestors(
    tips: Floats, precision: Floats, tree: Branches, variances: Floats, normals: Floats
) -> Floats:
    """Draw all nodes jointly, from a standard normal for each node and trait.

    `tips` are centred, and NaN in a row that is to be drawn too. `variances` are those that
    `Diffusion.variances` gives.
    """
    shape = tree.parent, variances, retention_of(tree), tree.order
    _, _, nodes, uncertainty, _ = independent_contrasts(*shape, frozen(tips))
    draw_nodes(*shape, nodes, uncertainty, with_precision(normals, precision))
    return nodes
