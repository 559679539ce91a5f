"""Groups of branches, each with its own graph and precision matrix."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import attrs
import numpy as np

from gptem.arrays import Array, Bools, Floats, Ints
from gptem.components.parts import Parts
from gptem.core import Computed, Node
from gptem.data.tree_view import TreeView, accumulate
from gptem.data.value import as_names
from gptem.errors import ModelError
from gptem.likelihoods.measured_tree import MeasuredTree
from gptem.parameters.numeric import Real
from gptem.priors.distributions import Exponential
from gptem.priors.markov_groups import MarkovGroups
from gptem.priors.scalar import ScalarPrior

_LONGEST_KEY = 24


@attrs.frozen(eq=False)
class Groups:
    """A sorting of the branches into groups, as `Component.groups` returns it.

    A group's number is its place in `names`, from 0.

    Args:
        names: The name of each group, as results show it.
        of_branches: A node with the group of the branch above each node of the tree; or with a row
            for each node, of the share of that branch which each group has. If it is left out, the
            branches' groups are sampled given `of_taxa`, under the prior `MarkovGroups`.
        of_taxa: Each taxon's group, or −1 if it is unknown. By default it is that of its branch.
    """

    rate_prior: ClassVar = Exponential(1.0)
    """The prior of how often sampled groups change, on average, between the root and a tip."""

    names: tuple[str, ...] = attrs.field(converter=as_names)
    of_branches: Node[Array] | None = None
    of_taxa: Ints | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if len(set(self.names)) < max(len(self.names), 2) or not all(self.names):
            raise ModelError("Groups needs two names or more, and all must differ.")
        has_only_taxa = self.of_branches is None and self.of_taxa is not None
        if not (has_only_taxa or isinstance(self.of_branches, Node)):
            raise ModelError(
                "Groups needs of_taxa, or a node of_branches such as Computed(function, tree)."
            )


class Painting:
    """The `groups`, carried over from the tree as it was `given` to those that the model uses.

    `whole` is that tree hung from the root of the taxa with data, and `measured` has only those.

    Attributes:
        node: The painting of `measured`, as a `PaintedTree` takes it.
        prior: The prior of that painting, if it is sampled.
        of_taxa: Each taxon's group, or −1.
    """

    def __init__(
        self,
        groups: Groups,
        given: Node[TreeView],
        whole: Node[TreeView],
        measured: Node[TreeView],
        is_sampled: Bools,
    ) -> None:
        self.names, self._whole, self._measured = groups.names, whole, measured
        self.prior: MarkovGroups | None = None
        if groups.of_branches is None:
            self.of_taxa = _checked(groups.of_taxa, len(is_sampled), len(self.names), lowest=-1)
            self._rate = Real("group_change_rate", 1.0)
            self.prior = MarkovGroups(
                measured, self.of_taxa[is_sampled], len(self.names), self._rate
            )
            self.node: Node[Array] = self.prior.groups
            return
        first = _checked(groups.of_branches.value, len(given.value.parent), len(self.names))
        self.of_taxa = (
            main_groups(first[: len(is_sampled)]) if groups.of_taxa is None else groups.of_taxa
        )
        self.node = self._on_whole = groups.of_branches
        if not is_sampled.all():
            self._on_whole = Computed(_rerooted, groups.of_branches, given, whole)
            self.node = Computed(
                _pruned, self._on_whole, measured, len(self.names), name="painting"
            )

    def parts(self) -> Parts:
        if self.prior is None:
            return Parts()
        hyperprior = ScalarPrior(self._rate, Groups.rate_prior)
        return Parts([self.prior, hyperprior], starts=[partial(_scatter, self._rate, self.prior)])

    def of_whole_tree(self, rng: np.random.Generator) -> Array:
        """The current painting of all branches. Those that were not sampled are drawn now."""
        if self.prior is None:
            return self._on_whole.value
        measured, groups = self._measured.value, self.node.value
        if not isinstance(measured, MeasuredTree):
            return groups
        known = np.where(measured.branch_of >= 0, groups[measured.branch_of], -1)
        np.maximum(known[: len(self.of_taxa)], self.of_taxa, out=known[: len(self.of_taxa)])
        return self.prior.complete(self._whole.value, known, rng)


def keys_of(names: Sequence[str]) -> list[str]:
    """A word for each group that can lead the names of parameters and files."""
    plain = (unicodedata.normalize("NFKD", name) for name in names)
    words = [re.sub("[^A-Za-z0-9]", "", name)[:_LONGEST_KEY] for name in plain]
    numbered = [f"group{k}" for k in range(1, len(names) + 1)]
    taken = [word.lower() for word in (*words, *numbered, "residual")]
    return [
        word if word.isidentifier() and taken.count(word.lower()) == 1 else number
        for word, number in zip(words, numbered, strict=True)
    ]


def as_shares(painting: Array, n_groups: int) -> Floats:
    return np.eye(n_groups)[painting] if painting.ndim == 1 else painting


def main_groups(painting: Array) -> Ints:
    return painting if painting.ndim == 1 else painting.argmax(axis=1)


def depth_by_group(tree: TreeView, n_groups: int) -> Floats:
    """How much of the path from the root to a tip lies in each group, on average."""
    paths = np.zeros((len(tree.parent), n_groups))
    paths[np.arange(len(paths)), tree.groups] = tree.length
    accumulate(tree, paths)
    return paths[: tree.n_tips][tree.measured].mean(axis=0)


def _checked(painting: object, size: int, n_groups: int, lowest: int = 0) -> Array:
    given = np.asarray(painting)
    if given.shape == (size,) and given.dtype.kind == "i":
        is_valid = lowest <= given.min() and given.max() < n_groups
    else:
        is_valid = given.shape == (size, n_groups) and given.min() >= 0 and lowest == 0
        is_valid = is_valid and np.allclose(given.sum(axis=1), 1)
    if not is_valid:
        raise ModelError(
            f"Groups needs {size:,} whole numbers from {lowest} to {n_groups - 1}. For branches, "
            "it also takes as many rows of shares that sum to 1."
        )
    return given


def _rerooted(painting: Array, given: TreeView, whole: TreeView) -> Array:
    """A branch that was turned over now belongs to the node that was at its upper end."""
    is_turned = (whole.parent != given.parent) & (whole.parent >= 0)
    return painting[np.where(is_turned, whole.parent, np.arange(len(painting)))]


def _pruned(painting: Array, tree: MeasuredTree, n_groups: int) -> Floats:
    """Pruning joins branches, which may be in different groups."""
    shares, is_kept = as_shares(painting, n_groups), tree.branch_of >= 0
    times = np.zeros((len(tree.parent), n_groups))
    np.add.at(times, tree.branch_of[is_kept], (shares * tree.whole.length[:, None])[is_kept])
    times = np.where(times.any(axis=1, keepdims=True), times, shares[tree.source_nodes])
    return times / times.sum(axis=1, keepdims=True)


def _scatter(rate: Real, prior: MarkovGroups, rng: np.random.Generator) -> None:
    rate.value = math.exp(rng.uniform(-1, 1))
    prior.redraw(rng)
