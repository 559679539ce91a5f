"""The prior of the groups of a tree's nodes, where only those of some tips are known."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, Ints, frozen
from gptem.core import Node, Prior
from gptem.core.node import as_node
from gptem.data.tree_view import TreeView
from gptem.kernels.numerics.random import new_stream
from gptem.kernels.trees.markov_groups import draw_groups, filter_groups
from gptem.parameters.node_groups import NodeGroups
from gptem.parameters.tree_sample import TreeSample

# As a share of the tree's depth. Tips at distance 0 in different groups then get the limit of the
# posterior for ever shorter branches, and not a probability of 0.
_SHORTEST_BRANCH = 1e-12


class MarkovGroups(Prior):
    """The prior of the groups of a tree's nodes, where those of some tips are known.

    The group changes along the tree at the rate μ, to any of the R − 1 others alike. So a branch of
    length t, as a share of the tree's mean depth, ends in any one other group with probability (1 −
    exp(−μ t R / (R − 1))) / R. The root's group is uniform. A branch is in the group of the node to
    which it leads, so `groups` is the painting of a `PaintedTree`.

    Args:
        tree: A fixed tree, or a node that holds one of a sample.
        tips: The number of each tip's group, or −1 where that is unknown.
        n_groups: The number of groups R.
        rate: The node that holds μ, the expected number of changes from the root to a tip.

    Attributes:
        groups: The parameter with the group of each node.
    """

    def __init__(
        self, tree: Node[TreeView] | TreeView, tips: ArrayLike, n_groups: int, rate: Node[float]
    ) -> None:
        self.tree, self.tips = as_node(tree, "tree"), frozen(tips, np.int64)
        self.n_groups, self.rate = n_groups, rate
        samples = (each for each in self.tree.parameters if isinstance(each, TreeSample))
        trees = (self.tree.value, *(each for sample in samples for each in sample.trees))
        self.groups = NodeGroups("node_groups", max(len(each.parent) for each in trees))
        super().__init__(self.groups, rate, self.tree, name="groups prior")
        self.redraw(np.random.default_rng(0))

    def log_density(self) -> float:
        tree, groups = self.tree.value, self.groups.value
        if not self.rate.value > 0 or np.any((groups[: tree.n_tips] != self.tips)[self.tips >= 0]):
            return -math.inf
        redrawn, is_kept = self._redrawn(tree), groups[: len(tree.parent)] == groups[tree.parent]
        return float(np.log(redrawn / self.n_groups + is_kept * (1 - redrawn)).sum())

    def allowed(self) -> Floats:
        """Return an array shaped (node, group), with 1 where the tips' groups allow it, else 0."""
        return self._allowed(self.tips, len(self.tree.value.parent))

    def log_evidence(self, weights: Floats) -> float:
        """Return the log of the sum of the density over all assignments of groups to nodes.

        Each assignment is multiplied by its nodes' `weights`, which are shaped as `allowed` gives.
        """
        tree = self.tree.value
        return filter_groups(tree.parent, tree.order, self._redrawn(tree), weights.copy())

    def redraw(self, rng: np.random.Generator, weights: Floats | None = None) -> None:
        """Draw the groups anew with `rng`, from this density times any `weights`.

        The weights are as for `log_evidence`; by default they are those of `allowed`.
        """
        groups = np.zeros(len(self.groups.value), np.int64)
        self._draw(self.tree.value, self.allowed() if weights is None else weights, groups, rng)
        self.groups.value = groups

    def complete(self, tree: TreeView, known: Ints, rng: np.random.Generator) -> Ints:
        """Draw the groups of all nodes of another `tree`, with the generator `rng`.

        `known` has the group of each node, or −1 where it is to be drawn.
        """
        groups = np.zeros(len(known), np.int64)
        self._draw(tree, self._allowed(known, len(known)), groups, rng)
        return groups

    def _draw(
        self, tree: TreeView, weights: Floats, groups: Ints, rng: np.random.Generator
    ) -> None:
        chain = tree.parent, tree.order, self._redrawn(tree), weights.copy()
        filter_groups(*chain)
        draw_groups(new_stream(rng), *chain, groups)

    def _allowed(self, known: Ints, n_nodes: int) -> Floats:
        weights = np.ones((n_nodes, self.n_groups))
        nodes = np.flatnonzero(known >= 0)
        weights[nodes] = np.eye(self.n_groups)[known[nodes]]
        return weights

    def _redrawn(self, tree: TreeView) -> Floats:
        """Each branch's chance that its group is drawn anew, from all groups."""
        times = np.maximum(tree.length / tree.mean_depth, _SHORTEST_BRANCH)
        chances = -np.expm1(-self.rate.value * self.n_groups / (self.n_groups - 1) * times)
        chances[tree.order[-1]] = 1.0
        return chances
