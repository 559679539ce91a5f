"""Brownian motion on a tree, for complete data."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, Ints, frozen
from gptem.core import Computed, Constant, Derived, Node
from gptem.core.node import as_node
from gptem.core.term import Role
from gptem.data.tree_view import TreeView
from gptem.errors import InputError, ModelError
from gptem.kernels.traits.contrasts import draw_nodes, independent_contrasts
from gptem.likelihoods.branches import Diffusion
from gptem.likelihoods.by_name import (
    one_row_a_tip,
    require_tip_order,
    rows_by_name,
    warn_if_out_of_order,
)
from gptem.likelihoods.gaussian import GaussianLikelihood, Scatter
from gptem.matrices import with_precision

Matrix = TypeVar("Matrix", bound=Node[Floats])


def only_precision(precisions: Sequence[Matrix]) -> Matrix:
    """The one K of a model without groups."""
    if len(precisions) > 1:
        raise ModelError(
            "This needs one precision matrix for the whole tree, but each group of branches has "
            "its own. Use all of `precisions`, or leave out the groups."
        )
    return precisions[0]


def contrasts_on(
    tree: TreeView, diffusion: Diffusion, centred: Floats
) -> tuple[Floats, float, Floats, Floats, Ints]:
    """The contrasts of some centred values at the tips, as `independent_contrasts` gives them."""
    variances, retention = diffusion.variances(tree), tree.retention
    return independent_contrasts(tree.parent, variances, retention, tree.order, centred)


class _TreeScatter(Derived[Scatter]):
    def __init__(self, centred: Node[Floats], tree: Node[TreeView], diffusion: Diffusion) -> None:
        super().__init__(centred, tree, name="scatter")
        self.centred, self.tree, self.diffusion = centred, tree, diffusion

    def compute(self) -> Scatter:
        contrasts, log_determinant, _, _, _ = contrasts_on(
            self.tree.value, self.diffusion, self.centred.value
        )
        return Scatter(contrasts.T @ contrasts, len(contrasts), log_determinant)


class BrownianLikelihood(GaussianLikelihood):
    """The likelihood of a complete table of traits that evolved by Brownian motion on a tree.

    Along a branch of length t the traits change by N(0, t K⁻¹). It takes O(Np²) time. For data with
    gaps or noise, see `IntegratedBrownianLikelihood`.

    Args:
        tips: A `TraitTable`, `Dataset`, data frame or mapping, whose rows are matched to the tips
            by name. In an array or a node, row k belongs to `tree.taxa[k]`.
        precision: The node that holds the precision matrix K.
        tree: A tree, or a node that holds one.
        diffusion: The root's prior and the unit of time.
        mean: A node with a row for each of `tree.taxa`, which is added to what has evolved.
        name: The term's name in tables and messages.
    """

    def __init__(
        self,
        tips: Node[Floats] | ArrayLike | object,
        precision: Node[Floats],
        tree: Node[TreeView] | TreeView,
        diffusion: Diffusion = Diffusion(),
        *,
        mean: Node[Floats] | None = None,
        name: str = "brownian motion",
    ) -> None:
        self.tree = as_node(tree, "tree")
        named = rows_by_name(tips, self.tree.value)
        rows: Any = one_row_a_tip(*named, self.tree.value) if named else tips
        self.tips = rows if isinstance(rows, Node) else Constant(frozen(rows), "tip values")
        require_tip_order(self.tips, self.tree.value)
        self.diffusion = diffusion
        shape = (self.tree.value.n_tips, len(precision.value))
        if self.tips.value.shape != shape:
            raise InputError(f"The tip values must have shape {shape}: a row a tip.")
        if not np.isfinite(self.tips.value).all():
            raise InputError("The tip values have gaps. Use IntegratedBrownianLikelihood.")
        if not (named or mean or isinstance(tips, Node)):
            warn_if_out_of_order(self.tips.value, self.tree, name)
        if len(self.tree.value.groups):
            raise ModelError("A PaintedTree needs LatentTraits(IntegratedBrownianLikelihood(...)).")
        self.mean, self.centred = mean, centred_tips(self.tips, mean, diffusion)
        self.precisions, self.known = (precision,), self.centred
        scatter = _TreeScatter(self.centred, self.tree, diffusion)
        role: Role = "latent" if self.tips.parameters else "data"
        super().__init__(precision, scatter, name=name, role=role)


def centred_tips(
    tips: Node[Floats], mean: Node[Floats] | None, diffusion: Diffusion
) -> Node[Floats]:
    """What has evolved at the tips: their values, less their expected values."""
    if mean is None and not np.any(diffusion.root_mean):
        return tips
    centres = tip_centres(mean, diffusion, tips.value.shape)
    return Computed(np.subtract, tips, centres, name="centred tips")


def tip_centres(
    mean: Node[Floats] | None, diffusion: Diffusion, shape: tuple[int, ...]
) -> Node[Floats]:
    """The expected values of the tips: the root's mean for all, unless there is a `mean`."""
    root_mean = np.asarray(diffusion.root_mean, dtype=float)
    if mean is None:
        return Constant(root_mean, "root mean")
    if np.shape(mean.value) != shape or not np.isfinite(mean.value).all():
        raise InputError(f"The mean {mean.name!r} must be finite, with shape {shape}: a row a tip.")
    return Computed(np.add, mean, root_mean, name="expected tips")


def draw_ancestors(
    tips: Floats, precision: Floats, tree: TreeView, variances: Floats, normals: Floats
) -> Floats:
    """Draw all nodes jointly, from a standard normal for each node and trait.

    `tips` are centred, and NaN in a row that is to be drawn too. `variances` are those that
    `Diffusion.variances` gives.
    """
    shape = tree.parent, variances, tree.retention, tree.order
    _, _, nodes, uncertainty, _ = independent_contrasts(*shape, frozen(tips))
    draw_nodes(*shape, nodes, uncertainty, with_precision(normals, precision))
    return nodes
