"""Brownian motion with a precision matrix for each group of branches, as conjugate terms."""

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from gptem.arrays import Array, Floats, Ints
from gptem.core import Computed, Node
from gptem.core.term import require_density
from gptem.data.tree_view import TreeView
from gptem.errors import ModelError
from gptem.kernels.numerics.random import Stream
from gptem.kernels.traits.groups import draw_between_joints, scatter_by_group
from gptem.likelihoods.branches import Diffusion
from gptem.likelihoods.brownian import (
    BrownianLikelihood,
    centred_tips,
    contrasts_on,
    only_precision,
)
from gptem.likelihoods.gaussian import GaussianLikelihood, Scatter
from gptem.likelihoods.painted_tree import PaintedBranches, PaintedTree, Segments
from gptem.parameters.numeric import RealArray


class GroupedBrownian:
    """The density of the tips' values, and of those at the joints, where the group changes.

    Given the joints, each connected piece of one group has its own contrasts. So the density is a
    product of `terms`, one for each group, and each is conjugate to that group's K. Moves read the
    same attributes here as on a `BrownianLikelihood`.

    Attributes:
        joints: The parameter that holds what has evolved at the joints, a row for each.
        known: A node with a row for each node of the tree: the centred tips, the joints, and NaN.
        scatter: A node for the sum of the groups' scatters.
    """

    def __init__(
        self,
        tips: Node[Floats],
        joints: RealArray,
        precisions: Sequence[Node[Floats]],
        tree: PaintedTree,
        diffusion: Diffusion,
        mean: Node[Floats] | None,
    ) -> None:
        self.tips, self.joints, self.precisions = tips, joints, tuple(precisions)
        self.tree, self.diffusion, self.mean = tree, diffusion, mean
        self.centred = centred_tips(tips, mean, diffusion)
        self.known = Computed(known_nodes, tree.segments, self.centred, joints)
        scatters = Computed(_scatters, tree, diffusion, self.known, len(precisions))
        self.scatter = Computed(_total, scatters, name="scatter")
        self.terms = [
            GaussianLikelihood(
                precision,
                Computed(itemgetter(k), scatters, name=f"scatter of {precision.name}"),
                name=f"brownian motion with {precision.name}",
                role="latent",
            )
            for k, precision in enumerate(precisions)
        ]

    @property
    def precision(self) -> Node[Floats]:
        """There is no one K, so this raises a `ModelError` that says so."""
        return only_precision(self.precisions)

    def draw_nodes(self, stream: Stream) -> Floats:
        """Draw what has evolved at all nodes, given the tips and the joints."""
        tree, roots = self.tree.value, np.linalg.cholesky(np.linalg.inv(stacked(self.precisions)))
        shape = tree.parent, self.diffusion.variances(tree), tree.order, tree.groups
        return draw_between_joints(stream, *shape, self.known.value, roots)

    def factors(self) -> Array:
        """The upper Cholesky factor of each K."""
        return np.ascontiguousarray(np.linalg.cholesky(stacked(self.precisions), upper=True))

    def keep_joints(self, nodes: Floats) -> None:
        """Give the joints of the current tree their values among those of all nodes."""
        self.joints.value = np.ascontiguousarray(nodes[self.tree.segments.value.joints])


Motion = BrownianLikelihood | GroupedBrownian
"""The density of the tips' values, with or without groups."""


def require_motion(motion: Motion) -> None:
    """Refuse a density of the tips that has been overridden, for a move that has it built in."""
    if isinstance(motion, GroupedBrownian):
        for term in motion.terms:
            require_density(term, GaussianLikelihood)
    else:
        require_density(motion, BrownianLikelihood)


def stacked(precisions: Sequence[Node[Floats]]) -> Floats:
    """The values of some matrices, as a new array."""
    return np.array([precision.value for precision in precisions])


def split_by_group(rows: Array, nodes: Ints, tree: TreeView, n_groups: int) -> list[Array]:
    """Sort rows, such as contrasts, by the groups of the `nodes` that they belong to."""
    if not len(tree.groups):
        return [rows]
    return [rows[tree.groups[nodes] == group] for group in range(n_groups)]


def known_nodes(segments: Segments, tips: Floats, joints: Floats) -> Floats:
    if len(joints) != len(segments.joints):
        raise ModelError(
            "A move changed the tree or its groups, but not the values at the nodes where the "
            "group changes. Wrap it in Collapsed, or in process.collapsed."
        )
    known = np.full((len(segments.parent), tips.shape[1]), np.nan)
    known[: len(tips)], known[segments.joints] = tips, joints
    return known


def _scatters(
    tree: PaintedBranches, diffusion: Diffusion, known: Floats, n_groups: int
) -> list[Scatter]:
    contrasts, log_determinant, _, _, sources = contrasts_on(tree, diffusion, known)
    matrices, counts = scatter_by_group(contrasts, tree.groups[sources], n_groups)
    # Only the sum of the terms means anything, so the first takes the whole determinant.
    determinants = [log_determinant, *[0.0] * (n_groups - 1)]
    return list(map(Scatter, matrices, counts.tolist(), determinants))


def _total(scatters: list[Scatter]) -> Scatter:
    return Scatter(*map(sum, zip(*scatters, strict=True)))  # type: ignore[arg-type]
