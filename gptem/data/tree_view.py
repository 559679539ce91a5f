"""What every tree offers, whether it is fixed, sampled, estimated or transformed."""

from collections.abc import Iterable
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from gptem.arrays import Bools, Floats, Ints, frozen
from gptem.data.matching.names import NameIndex, near_misses
from gptem.data.wording import excerpt
from gptem.errors import InputError
from gptem.kernels.traits.contrasts import sum_from_root
from gptem.kernels.trees.time_tree import mark_clade

NO_RETENTION, NO_GROUPS = frozen([]), frozen([], np.int64)


class TreeView:
    """A rooted tree as arrays over its nodes. Code that uses only this works on any tree.

    Tips are the nodes `0 .. n_tips - 1`, in the order of `taxa`. The numbers of the other nodes
    mean nothing, and change when the tree is sampled. So find nodes by the names of their taxa, in
    the tree that you are given each time, and loop over `order`.

    Attributes:
        taxa: The names of the tips.
        n_tips: The number of tips.
        parent: Each node's parent; -1 at the root.
        length: The length of the branch above each node; 0 at the root.
        order: The nodes, children before parents. The root is last.
    """

    if TYPE_CHECKING:  # subclasses hold these as fields or compute them

        @property
        def taxa(self) -> tuple[str, ...]: ...
        @property
        def n_tips(self) -> int: ...
        @property
        def parent(self) -> Ints: ...
        @property
        def length(self) -> Floats: ...
        @property
        def order(self) -> Ints: ...

    @cached_property
    def depths(self) -> Floats:
        """The distance from the root to each node."""
        return frozen(node_depths(self))

    @cached_property
    def mean_depth(self) -> float:
        """The mean distance from the root to a tip that has data."""
        return float(self.depths[: self.n_tips][self.measured].mean())

    @property
    def measured(self) -> Bools | slice:
        """An index of the tips that have data, over which `mean_depth` is taken."""
        return slice(None)

    @property
    def retention(self) -> Floats:
        """Under a pull towards 0, the share of its parent's value that each node keeps.

        The root then starts at 0, and each length is the variance that the branch adds. Without a
        pull (see `PulledTree`), the array is empty.
        """
        return NO_RETENTION

    @property
    def is_pulled(self) -> bool:
        """Whether the traits are pulled towards 0 on this tree, as on a `PulledTree`."""
        return len(self.retention) > 0

    @property
    def groups(self) -> Ints:
        """Each branch's group, if groups evolve in their own ways. If not, this is empty."""
        return NO_GROUPS

    @property
    def source_nodes(self) -> Ints:
        """Each node's number in the tree that this one was made from, with all its taxa."""
        return np.arange(len(self.parent))

    def common_ancestor(self, taxa: Iterable[str]) -> int:
        """Return the node that is the last common ancestor of the named `taxa`.

        For one taxon, that is its tip.
        """
        names = [taxa] if isinstance(taxa, str) else list(taxa)
        if not names:
            raise InputError("A clade needs the name of at least one taxon.")
        first, *others = (_tip_called(name, self.taxa) for name in names)
        lineage = [first]
        while (above := self.parent.item(lineage[-1])) >= 0:
            lineage.append(above)
        place, highest = {node: k for k, node in enumerate(lineage)}, 0
        for node in others:
            while node not in place:
                place[node] = 0  # a later tip that gets here joins the lineage where this one does
                node = self.parent.item(node)
            highest = max(highest, place[node])
        return lineage[highest]

    def clade(self, node: int | Iterable[str]) -> Bools:
        """Return a mask over the nodes that marks `node` and all the nodes below it.

        `node` is a number, or some names of taxa, which stand for their last common ancestor. As an
        index into `length`, the mask selects the clade's branches, with its stem.
        """
        top = int(node) if isinstance(node, int | Integral) else self.common_ancestor(node)
        inside = np.empty(len(self.parent), np.bool_)
        mark_clade(self.parent, self.order, top, inside)
        return inside


def node_depths(tree: TreeView) -> Floats:
    """Return the distance from the root to each node, as a new array.

    Args:
        tree: Any tree. If it has a pull, the distance is the variance that has built up.
    """
    depths = tree.length[:, None].copy()
    sum_from_root(tree.parent, frozen(tree.retention**2), tree.order, depths)
    return depths[:, 0]


def sister_tips(tree: TreeView) -> Ints:
    """Pairs of tips that have the same parent, as the two rows of an array."""
    parents = tree.parent[: tree.n_tips]
    tips = np.argsort(parents, kind="stable")
    return np.array([tips[:-1], tips[1:]])[:, np.diff(parents[tips]) == 0]


def accumulate(tree: TreeView, changes: Floats) -> None:
    """Turn the change along each branch into the value at each node, in place."""
    sum_from_root(tree.parent, tree.retention, tree.order, changes)


def _tip_called(name: str, taxa: tuple[str, ...]) -> int:
    tip = taxa.index(name) if name in taxa else NameIndex(taxa).find(name)
    if tip is None:
        guesses = "".join(f" Did you mean {guess}?" for _, guess in near_misses([name], taxa))
        raise InputError(f"The tree has no tip called {excerpt(name)}.{guesses}")
    return tip
