"""A rooted binary tree in time: the value that tree moves read and make changed copies of."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, Ints, frozen
from gptem.data.tree import Tree
from gptem.data.tree_view import TreeView
from gptem.errors import ModelError
from gptem.kernels.trees.time_tree import link_nodes, measure_branches


@attrs.frozen(eq=False, repr=False, slots=False)  # a frozen class is built faster without slots
class Chronogram(TreeView):
    """A rooted binary tree whose nodes have heights: times before the latest tip.

    Tips are the nodes `0 .. n_tips - 1`, in the order of `taxa`. The others are forks, and keep
    their numbers as the tree changes, so any of them may be the root. Everything follows from
    `parent` and `height`: build one with `from_arrays`, or with a `with_` method of another.

    Attributes:
        taxa: The names of the tips.
        n_tips: The number of tips.
        root: The number of the root.
        parent: Each node's parent; -1 at the root.
        children: Each node's two children, lower number first; -1 at the tips.
        order: The nodes, children before parents.
        height: The time by which each node predates the latest tip.
        length: The length of the branch above each node; 0 at the root.
        total_length: The sum of those lengths.
        mean_depth: The mean time from the root to a tip.
        is_valid: Whether every fork is older than its children. Tree priors rule out the rest.
    """

    taxa: tuple[str, ...]
    n_tips: int
    root: int
    parent: Ints
    children: Ints
    order: Ints
    height: Floats
    length: Floats
    total_length: float
    mean_depth: float
    is_valid: bool

    @classmethod
    def from_arrays(cls, taxa: Sequence[str], parent: ArrayLike, height: ArrayLike) -> "Chronogram":
        """Build a tree of the named `taxa`, from the `parent` and the `height` of each node."""
        parent, height = frozen(parent, np.int64), frozen(height)
        n_nodes = 2 * len(taxa) - 1
        if not parent.shape == height.shape == (n_nodes,):
            raise ModelError(f"A time tree of {len(taxa)} taxa needs {n_nodes} nodes.")
        return _linked(tuple(taxa), parent, height)

    @property
    def root_height(self) -> float:
        """The time from the root to the latest tip."""
        return self.height.item(self.root)

    def sibling(self, node: int) -> int:
        """Return the other child of the parent of `node`, which must not be the root."""
        above = self.parent.item(node)
        return self.children.item(above, 0) + self.children.item(above, 1) - node

    def height_range(self, fork: int) -> tuple[float, float]:
        """Return the heights between which `fork` may lie: its older child's and its parent's.

        For the root, the second is infinite.
        """
        height, children = self.height.item, self.children.item
        low = max(height(children(fork, 0)), height(children(fork, 1)))
        return low, np.inf if fork == self.root else height(self.parent.item(fork))

    def with_height(self, fork: int, height: float) -> "Chronogram":
        """Return a copy in which the node `fork` has a new `height`."""
        heights = self.height.copy()
        heights[fork] = height
        return _measured(self.taxa, self.parent, self.children, self.order, heights)

    def with_heights(self, heights: ArrayLike) -> "Chronogram":
        """Return a copy with new `heights`. Give one for every node; the tips' are ignored."""
        new = np.array(heights, dtype=np.float64)
        if new.shape != self.height.shape:
            raise ModelError(f"Give a height for each of the {len(self.height)} nodes.")
        new[: self.n_tips] = self.height[: self.n_tips]
        return _measured(self.taxa, self.parent, self.children, self.order, new)

    def with_swap(self, first: int, second: int) -> "Chronogram":
        """Return a copy in which the subtrees of the nodes `first` and `second` trade places."""
        parent = self.parent.copy()
        parent[first], parent[second] = parent[second], parent[first]
        return _linked(self.taxa, parent, self.height)

    def with_regraft(self, node: int, target: int, height: float) -> "Chronogram":
        """Return a copy with the subtree of `node` moved to the branch above the node `target`.

        The fork above `node` travels with it, and comes to lie at `height`.
        """
        fork, sibling = self.parent.item(node), self.sibling(node)
        if target in (fork, sibling):
            return self.with_height(fork, height)
        parent, heights = self.parent.copy(), self.height.copy()
        parent[sibling] = parent[fork]
        parent[fork], parent[target] = parent[target], fork
        heights[fork] = height
        return _linked(self.taxa, parent, heights)

    def to_tree(self) -> Tree:
        """Return the same tree as a `Tree`, which numbers its forks anew."""
        return Tree.from_parents(self.taxa, self.parent, self.length)

    def __repr__(self) -> str:
        return f"<Chronogram of {self.n_tips} tips, height {self.root_height:.4g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # numpy forgets the read-only flag, so a copy is built afresh.
        return self.from_arrays, (self.taxa, self.parent, self.height)


def _linked(taxa: tuple[str, ...], parent: Ints, height: Floats) -> Chronogram:
    parent.setflags(write=False)
    children, order = np.empty((len(parent), 2), np.int64), np.empty(len(parent), np.int64)
    if not link_nodes(parent, children, order):
        raise ModelError("These parents do not make a binary tree with one root and no cycle.")
    children.setflags(write=False)
    order.setflags(write=False)
    return _measured(taxa, parent, children, order, height)


def _measured(
    taxa: tuple[str, ...], parent: Ints, children: Ints, order: Ints, height: Floats
) -> Chronogram:
    height.setflags(write=False)
    length = np.empty(len(parent))
    total, tip_height, valid = measure_branches(parent, height, length)
    length.setflags(write=False)
    root = order.item(-1)
    depth = height.item(root) - tip_height
    return Chronogram(
        taxa, len(taxa), root, parent, children, order, height, length, total, depth, valid
    )
