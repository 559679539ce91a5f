"""A tree without the tips that have no data, which must not change any estimate."""

from collections.abc import Iterable
from functools import cached_property
from itertools import compress

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, Ints, frozen
from gptem.data.tree_view import TreeView
from gptem.data.value import as_floats, as_ints
from gptem.kernels.trees.measured_part import prune, reroot


@attrs.frozen(eq=False)
class RerootedTree(TreeView):
    """All the nodes of `whole`, hung from the last common ancestor of its `measured` tips.

    Depths then count from there, and the mean depth is that of those tips. Ancestors and clades
    remain those of `whole`.
    """

    whole: TreeView
    parent: Ints = attrs.field(converter=as_ints)
    length: Floats = attrs.field(converter=as_floats)
    order: Ints = attrs.field(converter=as_ints)
    measured: Bools

    @classmethod
    def of(cls, tree: TreeView, measured: Bools) -> "RerootedTree":
        return cls(tree, *reroot(tree.parent, tree.length, tree.order, measured), measured)

    @property
    def taxa(self) -> tuple[str, ...]:
        return self.whole.taxa

    @property
    def n_tips(self) -> int:
        return len(self.measured)

    def common_ancestor(self, taxa: Iterable[str]) -> int:
        return self.whole.common_ancestor(taxa)

    def clade(self, node: int | Iterable[str]) -> Bools:
        inside = self.whole.clade(node)
        # A branch that was turned over now belongs to the node that was at its upper end.
        is_turned = (self.parent != self.whole.parent) & (self.parent >= 0)
        return np.where(is_turned, inside[self.parent], inside)


@attrs.frozen(eq=False)
class MeasuredTree(TreeView):
    """The measured tips of a `RerootedTree`, or of a transformation of one, and their forks.

    Attributes:
        branch_of: For each node of `whole`, the branch here that its own is part of, or −1.
    """

    whole: TreeView
    n_tips: int
    parent: Ints = attrs.field(converter=as_ints)
    length: Floats = attrs.field(converter=as_floats)
    retention: Floats = attrs.field(converter=as_floats)
    source_nodes: Ints
    branch_of: Ints

    @classmethod
    def of(cls, tree: TreeView, measured: Bools) -> "MeasuredTree":
        arrays = prune(tree.parent, tree.length, tree.retention, tree.order, measured)
        return cls(tree, int(measured.sum()), *arrays)

    @cached_property
    def taxa(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(compress(self.whole.taxa, self.branch_of[: self.whole.n_tips] >= 0))

    @cached_property
    def order(self) -> Ints:  # type: ignore[override]
        return frozen(np.arange(len(self.parent)), np.int64)
