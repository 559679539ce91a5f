"""What the trait likelihoods need of a tree, and its transformations."""

from functools import cached_property
from typing import Protocol

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, Ints, frozen
from gptem.core import Derived, Node
from gptem.core.node import as_node, require_fixed
from gptem.errors import InputError, NumericalError
from gptem.kernels.traits.contrasts import sum_from_root


class Branches(Protocol):
    """A rooted tree as arrays over its nodes, tips first. Fixed and sampled trees both are."""

    @property
    def n_tips(self) -> int: ...
    @property
    def parent(self) -> Ints: ...
    @property
    def length(self) -> Floats: ...
    @property
    def order(self) -> Ints:
        """The nodes, children before parents."""

    @property
    def mean_depth(self) -> float:
        """The mean distance from the root to a tip."""


_NO_RETENTION = frozen([])


def retention_of(tree: Branches) -> Floats:
    """The share of its parent's value that each node starts from; empty if that is all of it.

    A tree with a `retention` is pulled to 0, and starts there. Its lengths are variances.
    """
    # Ask the class: a failed lookup on an instance with cached properties is slow.
    return tree.retention if hasattr(type(tree), "retention") else _NO_RETENTION  # type: ignore[attr-defined]


def accumulate(tree: Branches, changes: Floats) -> None:
    """Turn the change along each branch into the value at each node, in place."""
    sum_from_root(tree.parent, retention_of(tree), tree.order, changes)


def node_depths(tree: Branches) -> Floats:
    """The distance from the root to each node."""
    depths, retention = tree.length[:, None].copy(), retention_of(tree)
    sum_from_root(tree.parent, frozen(retention**2), tree.order, depths)
    return depths[:, 0]


def measured_tips(tree: Branches) -> Bools | slice:
    """Those that its mean depth is taken over: all, unless it is marked otherwise."""
    return getattr(tree, "measured", slice(None))


@attrs.frozen(eq=False)
class RescaledTree:
    """The shape of `tree` with other branch lengths."""

    tree: Branches
    length: Floats = attrs.field(converter=frozen)

    @property
    def n_tips(self) -> int:
        return self.tree.n_tips

    @property
    def parent(self) -> Ints:
        return self.tree.parent

    @property
    def order(self) -> Ints:
        return self.tree.order

    @property
    def measured(self) -> Bools | slice:
        return measured_tips(self.tree)

    @cached_property
    def mean_depth(self) -> float:
        return float(node_depths(self)[: self.n_tips][self.measured].mean())


@attrs.frozen(eq=False)
class PulledTree(RescaledTree):
    """The variance that each branch adds under Ornstein-Uhlenbeck, and what it retains."""

    retention: Floats = attrs.field(converter=frozen)

    @classmethod
    def of(cls, tree: Branches, half_life: float) -> "PulledTree":
        if not 0 < half_life < np.inf:
            raise NumericalError(f"a half-life must be positive, not {half_life}")
        pull = np.log(2) / half_life
        variance = -np.expm1(-2 * pull * tree.length) / (2 * pull)
        return cls(tree, variance, np.exp(-pull * tree.length))


@attrs.frozen(eq=False)
class VariableRateTree(RescaledTree):
    """`tree` with a rate on each branch, which leaves the unit of time as it was."""

    @classmethod
    def of(cls, tree: Branches, rates: Floats, slots: Ints) -> "VariableRateTree":
        return cls(tree, tree.length * rates[slots])

    @property
    def retention(self) -> Floats:
        return retention_of(self.tree)

    @property
    def mean_depth(self) -> float:  # type: ignore[override]
        return self.tree.mean_depth


def pagel_transform(tree: Branches, pagel_lambda: float) -> RescaledTree:
    """Multiply the paths that tips share by λ, and keep each tip's depth (Pagel 1999)."""
    if not 0.0 <= pagel_lambda <= 1.0:
        raise NumericalError(f"Pagel's λ must lie between 0 and 1, not {pagel_lambda}")
    length = pagel_lambda * tree.length
    length[: tree.n_tips] += (1.0 - pagel_lambda) * node_depths(tree)[: tree.n_tips]
    return RescaledTree(tree, length)


class PagelTree(Derived[Branches]):
    """A tree under Pagel's λ, fixed or sampled, to give to a Brownian likelihood."""

    def __init__(self, tree: Node[Branches] | Branches, pagel_lambda: Node[float] | float) -> None:
        self.tree = as_node(tree, "tree")
        self.pagel_lambda = as_node(pagel_lambda, "pagel_lambda")
        super().__init__(self.tree, self.pagel_lambda)

    def compute(self) -> Branches:
        return pagel_transform(self.tree.value, self.pagel_lambda.value)


@attrs.frozen
class Diffusion:
    """The constants of Brownian motion on a tree.

    The root is N(`root_mean`, K⁻¹ / `root_sample_size`). With `unit_depth`, branch lengths are
    divided by the tree's current mean depth, so that its unit of time does not matter.
    """

    root_sample_size: float = attrs.field(default=0.001)
    root_mean: float | tuple[float, ...] = 0.0
    unit_depth: bool = False

    @root_sample_size.validator
    def _check(self, _: object, value: float) -> None:
        require_fixed(value, "The root's sample size")
        require_fixed(self.root_mean, "The root's mean")
        if not 0 < value < np.inf:
            raise InputError(f"The root sample size must be a positive number, not {value}.")

    def variances(self, tree: Branches) -> Floats:
        """The multiple of K⁻¹ that each branch adds; for the root, that of its prior."""
        variances = tree.length * (1.0 / tree.mean_depth if self.unit_depth else 1.0)
        variances[tree.order[-1]] = 0.0 if len(retention_of(tree)) else 1.0 / self.root_sample_size
        return variances
