"""Trees with transformed branch lengths, and the constants of Brownian motion on a tree."""

from collections.abc import Iterable

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, Ints, frozen
from gptem.core import Derived, Node
from gptem.core.node import as_node, require_fixed
from gptem.data.tree_view import TreeView, node_depths
from gptem.errors import InputError, NumericalError


@attrs.frozen(eq=False)
class RescaledTree(TreeView):
    """A tree with the shape of another, and new branch lengths.

    Args:
        tree: The tree whose taxa and nodes are kept.
        length: The new length of the branch above each node.
    """

    tree: TreeView
    length: Floats = attrs.field(converter=frozen)

    @property
    def taxa(self) -> tuple[str, ...]:
        """The names of the tips."""
        return self.tree.taxa

    @property
    def n_tips(self) -> int:
        """The number of tips."""
        return self.tree.n_tips

    @property
    def parent(self) -> Ints:
        """Each node's parent; -1 at the root."""
        return self.tree.parent

    @property
    def order(self) -> Ints:
        """The nodes, children before parents."""
        return self.tree.order

    @property
    def measured(self) -> Bools | slice:
        return self.tree.measured

    @property
    def retention(self) -> Floats:
        return self.tree.retention

    @property
    def groups(self) -> Ints:
        return self.tree.groups

    @property
    def source_nodes(self) -> Ints:
        return self.tree.source_nodes

    def common_ancestor(self, taxa: Iterable[str]) -> int:
        return self.tree.common_ancestor(taxa)

    def clade(self, node: int | Iterable[str]) -> Bools:
        return self.tree.clade(node)


@attrs.frozen(eq=False)
class PulledBranches(RescaledTree):
    """The value of a `PulledTree`."""

    retention: Floats = attrs.field(converter=frozen)

    @classmethod
    def of(cls, tree: TreeView, half_life: float) -> "PulledBranches":
        if not 0 < half_life < np.inf:
            raise NumericalError(f"a half-life must be positive, not {half_life}")
        pull = np.log(2) / half_life
        variance = -np.expm1(-2 * pull * tree.length) / (2 * pull)
        return cls(tree, variance, np.exp(-pull * tree.length))


class PulledTree(Derived[TreeView]):
    """A tree on which the traits are pulled towards 0, by an Ornstein-Uhlenbeck process.

    The lengths of its value are the variances that the branches add, and its `retention` says how
    much of its parent's value each node keeps.

    Args:
        tree: A tree, or a node that holds one.
        half_life: The time in which the pull halves a trait's distance from 0, in the units of the
            tree. It is a number or a node.
    """

    def __init__(self, tree: Node[TreeView] | TreeView, half_life: Node[float] | float) -> None:
        self.tree, self.half_life = as_node(tree, "tree"), as_node(half_life, "half_life")
        super().__init__(self.tree, self.half_life, name="pulled tree")

    def compute(self) -> TreeView:
        return PulledBranches.of(self.tree.value, self.half_life.value)


@attrs.frozen(eq=False)
class RatedBranches(RescaledTree):
    """The value of a `RatedTree`."""

    @property
    def mean_depth(self) -> float:  # type: ignore[override]
        return self.tree.mean_depth


class RatedTree(Derived[TreeView]):
    """A tree on which each branch's length is multiplied by a rate of its own.

    Its mean depth, which is the unit of time of standardized traits, stays that of `tree`.

    Args:
        tree: A tree, or a node that holds one.
        rates: A node with the factor for the branch above each node, such as `BranchValues`.
    """

    def __init__(self, tree: Node[TreeView] | TreeView, rates: Node[Floats]) -> None:
        self.tree, self.rates = as_node(tree, "tree"), rates
        super().__init__(self.tree, rates, name="tree with rates")

    def compute(self) -> TreeView:
        tree = self.tree.value
        return RatedBranches(tree, tree.length * self.rates.value)


def unrated(tree: Node[TreeView]) -> tuple[Node[TreeView], list[Node[Floats]]]:
    """The tree beneath any `RatedTree`s, and the rates that they apply to it."""
    rates = []
    while type(tree) is RatedTree:
        rates.append(tree.rates)
        tree = tree.tree
    return tree, rates


def pagel_transform(tree: TreeView, pagel_lambda: float) -> RescaledTree:
    """Multiply the paths that tips share by λ, and keep each tip's depth (Pagel 1999)."""
    if not 0.0 <= pagel_lambda <= 1.0:
        raise NumericalError(f"Pagel's λ must lie between 0 and 1, not {pagel_lambda}")
    length = pagel_lambda * tree.length
    length[: tree.n_tips] += (1.0 - pagel_lambda) * node_depths(tree)[: tree.n_tips]
    return RescaledTree(tree, length)


class PagelTree(Derived[TreeView]):
    """A tree under Pagel's λ, to give to a Brownian likelihood.

    The paths that tips share are multiplied by λ, and each tip keeps its depth (Pagel 1999).

    Args:
        tree: A tree, or a node that holds one.
        pagel_lambda: λ, from 0 for no phylogenetic signal to 1 for the tree as it is. It is a
            number or a node.
    """

    def __init__(self, tree: Node[TreeView] | TreeView, pagel_lambda: Node[float] | float) -> None:
        self.tree = as_node(tree, "tree")
        self.pagel_lambda = as_node(pagel_lambda, "pagel_lambda")
        super().__init__(self.tree, self.pagel_lambda)

    def compute(self) -> TreeView:
        return pagel_transform(self.tree.value, self.pagel_lambda.value)


@attrs.frozen
class Diffusion:
    """The constants of Brownian motion on a tree: the root's prior, and the unit of time.

    The traits at the root are normal, with the covariance K⁻¹ divided by `root_sample_size`.

    Attributes:
        root_sample_size: How much the root's prior weighs, in observations. Infinity pins the root
            at its mean.
        root_mean: The mean of that prior, as one number or one for each trait.
        unit_depth: Whether branch lengths are divided by the tree's current mean depth, so that the
            tree's unit of time does not matter.
    """

    root_sample_size: float = attrs.field(default=0.001)
    root_mean: float | tuple[float, ...] = 0.0
    unit_depth: bool = False

    @root_sample_size.validator
    def _check(self, _: object, value: float) -> None:
        require_fixed(value, "The root's sample size")
        require_fixed(self.root_mean, "The root's mean")
        if not value > 0:
            raise InputError(f"The root sample size must be a positive number, not {value}.")

    def variances(self, tree: TreeView) -> Floats:
        """Return the multiple of K⁻¹ that the branch above each node of `tree` adds.

        The root's entry is the multiple in its prior.
        """
        variances = tree.length * (1.0 / tree.mean_depth if self.unit_depth else 1.0)
        variances[tree.order[-1]] = 0.0 if len(tree.retention) else 1.0 / self.root_sample_size
        return variances
