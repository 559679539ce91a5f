"""A tree whose branches are sorted into groups, each of which evolves in its own way."""

from functools import cached_property

import attrs
import numpy as np

from gptem.arrays import Array, Floats, Ints, frozen
from gptem.core import Computed, Derived, Node
from gptem.core.node import as_node
from gptem.data.tree_view import TreeView
from gptem.data.value import as_floats, as_ints
from gptem.errors import ModelError
from gptem.likelihoods.branches import unrated


@attrs.frozen(eq=False)
class Segments:
    """The branches of a tree, cut so that each segment is in one group.

    A node keeps its number and the lowest segment of its branch. Each other segment ends in a new
    node with one child.

    Attributes:
        branch: For each segment, the node of the uncut tree whose branch it is part of.
        share: Its share of that branch's length.
    """

    parent: Ints = attrs.field(converter=as_ints)
    order: Ints = attrs.field(converter=as_ints)
    groups: Ints = attrs.field(converter=as_ints)
    branch: Ints
    share: Floats

    @classmethod
    def of(cls, tree: TreeView, painting: Array) -> "Segments":
        n, root = len(tree.parent), tree.order[-1]
        if painting.ndim == 1:
            return cls(tree.parent, tree.order, painting[:n], np.arange(n), np.ones(n))
        # The order of a branch's parts makes no difference to its ends, so the largest goes lowest.
        lowest, others = painting.argmax(axis=1), painting > 0
        others[np.arange(n), lowest] = others[root] = False
        cut, groups = np.nonzero(others)
        branch, new = np.append(np.arange(n), cut), n + np.arange(len(cut))
        parent = tree.parent[branch]
        parent[np.where(np.diff(cut, prepend=-1) == 0, new - 1, cut)] = new
        order = np.argsort(np.argsort(tree.order)[branch], kind="stable")
        groups = np.append(lowest, groups)
        return cls(parent, order, groups, branch, painting[branch, groups])

    @cached_property
    def joints(self) -> Ints:
        """The nodes at which the group changes."""
        below = self.order[:-1]
        above = self.parent[below]
        return frozen(np.unique(above[self.groups[above] != self.groups[below]]), np.int64)


@attrs.frozen(eq=False)
class PaintedBranches(TreeView):
    """The value of a `PaintedTree`: the `segments` of `tree`."""

    tree: TreeView
    segments: Segments
    length: Floats = attrs.field(converter=as_floats)

    @classmethod
    def of(cls, tree: TreeView, segments: Segments) -> "PaintedBranches":
        return cls(tree, segments, tree.length[segments.branch] * segments.share)

    @property
    def taxa(self) -> tuple[str, ...]:
        return self.tree.taxa

    @property
    def n_tips(self) -> int:
        return self.tree.n_tips

    @property
    def parent(self) -> Ints:
        return self.segments.parent

    @property
    def order(self) -> Ints:
        return self.segments.order

    @property
    def groups(self) -> Ints:
        return self.segments.groups

    @property
    def measured(self) -> Array | slice:
        return self.tree.measured

    @property
    def mean_depth(self) -> float:  # type: ignore[override]
        return self.tree.mean_depth


class PaintedTree(Derived[TreeView]):
    """A tree whose branches are in groups, for a likelihood with a precision matrix for each.

    Args:
        tree: A tree, or a node that holds one. It must not be a `PulledTree`.
        painting: For each node, the number of its branch's group, from 0; or a row with the share
            of its branch that each group has. The root's group chooses the K of the root's prior.
    """

    def __init__(self, tree: Node[TreeView] | TreeView, painting: Node[Array] | Array) -> None:
        self.tree, self.painting = as_node(tree, "tree"), as_node(painting, "painting")
        if self.tree.value.is_pulled:
            raise ModelError("Groups of branches cannot be used on a tree with a pull.")
        self.segments = Computed(Segments.of, unrated(self.tree)[0], self.painting, name="segments")
        super().__init__(self.tree, self.segments, name="painted tree")

    def compute(self) -> TreeView:
        return PaintedBranches.of(self.tree.value, self.segments.value)
