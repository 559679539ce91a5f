"""A tree without the tips that have no data, which must not change any estimate."""

from functools import cached_property

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, Ints, frozen
from gptem.data.value import as_floats, as_ints
from gptem.kernels.trees import measured_part
from gptem.likelihoods.branches import Branches, node_depths, retention_of


@attrs.frozen(eq=False)
class RerootedTree:
    """All the nodes of a tree, hung from the last common ancestor of its `measured` tips.

    Depths then count from there, and the mean depth is that of those tips.
    """

    parent: Ints = attrs.field(converter=as_ints)
    length: Floats = attrs.field(converter=as_floats)
    order: Ints = attrs.field(converter=as_ints)
    measured: Bools

    @classmethod
    def of(cls, tree: Branches, measured: Bools) -> "RerootedTree":
        return cls(*measured_part.reroot(tree.parent, tree.length, tree.order, measured), measured)

    @property
    def n_tips(self) -> int:
        return len(self.measured)

    @cached_property
    def mean_depth(self) -> float:
        return float(node_depths(self)[: self.n_tips][self.measured].mean())


@attrs.frozen(eq=False)
class MeasuredTree:
    """The measured tips of a `RerootedTree`, or of a transformation of one, and their forks.

    Attributes:
        source: Each node's number in the whole tree.
        branch_of: For each node of the whole tree, the branch that its own is part of, or −1.
    """

    n_tips: int
    parent: Ints = attrs.field(converter=as_ints)
    length: Floats = attrs.field(converter=as_floats)
    retention: Floats = attrs.field(converter=as_floats)
    source: Ints
    branch_of: Ints

    @classmethod
    def of(cls, tree: Branches, measured: Bools) -> "MeasuredTree":
        arrays = measured_part.prune(
            tree.parent, tree.length, retention_of(tree), tree.order, measured
        )
        return cls(int(measured.sum()), *arrays)

    @cached_property
    def order(self) -> Ints:
        return frozen(np.arange(len(self.parent)), np.int64)

    @cached_property
    def mean_depth(self) -> float:
        return float(node_depths(self)[: self.n_tips].mean())
