"""What a sample of trees says about clades, and one tree to stand for it."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, Ints
from gptem.data.clade_keys import clade_keys
from gptem.data.tree import Tree
from gptem.errors import InputError
from gptem.kernels.trees.clades import common_ancestors, node_heights
from gptem.kernels.trees.time_tree import mark_clade

_INTERVAL = (0.025, 0.975)


@attrs.frozen
class Clade:
    """Some taxa, and the probability that they are all the descendants of one node."""

    taxa: tuple[str, ...]
    probability: float


@attrs.frozen(eq=False)
class TreeSummary:
    """The maximum clade credibility tree of a sample. The arrays follow the nodes of `tree`.

    A node's height in a sampled tree is that of the last common ancestor of its taxa, whether
    or not they form a clade there. So no branch of `tree` is negative (Heled and Bouckaert 2013).

    Attributes:
        support: The probability of each node's clade.
        height: The mean height; `height_low` and `height_high` bound the central 95%.
        clades: Those of any sampled tree, most probable first, without single taxa and the root.
    """

    tree: Tree
    support: Floats
    height: Floats
    height_low: Floats
    height_high: Floats
    clades: tuple[Clade, ...]


def summarize_trees(
    trees: Sequence[Tree], counts: ArrayLike | None = None, floor: float = 0.05
) -> TreeSummary:
    """Find the tree whose clades have the largest product of probabilities.

    `counts` says how often each tree was drawn. Clades less probable than `floor` are not listed.
    """
    trees, weights = _drawn(trees, counts)
    census = Census(trees, weights)
    best = trees[census.most_credible()]
    heights = _ancestor_heights(best, trees)
    mean = np.average(heights, axis=1, weights=weights)
    low, high = np.transpose(
        [np.quantile(row, _INTERVAL, weights=weights, method="inverted_cdf") for row in heights]
    )
    length = np.append(np.maximum(mean[best.parent[:-1]] - mean[:-1], 0.0), 0.0)
    support = np.ones(len(length))
    support[best.n_tips :] = census.probability_of(
        clade_keys(best.n_tips, best.parent)[best.n_tips :]
    )
    return TreeSummary(
        Tree(best.taxa, best.parent, length), support, mean, low, high, census.clades(floor)
    )


class Census:
    """The distinct clades of a sample of trees, with their probabilities."""

    def __init__(self, trees: Sequence[Tree], weights: Floats) -> None:
        self.trees = trees
        # A node with one child repeats that child's clade, which must count once.
        forks = [
            clade_keys(tree.n_tips, tree.parent)[np.flatnonzero(np.bincount(tree.parent[:-1]) > 1)]
            for tree in trees
        ]
        self.owner = np.repeat(np.arange(len(trees)), [len(keys) for keys in forks])
        self.keys, self.clade = np.unique(np.concatenate(forks), return_inverse=True)
        self.probability = np.bincount(self.clade, weights[self.owner]) / weights.sum()
        self._example = np.empty(len(self.keys), np.int64)
        self._example[self.clade] = self.owner

    def most_credible(self) -> int:
        scores = np.bincount(self.owner, np.log(self.probability)[self.clade], len(self.trees))
        return int(scores.argmax())

    def probability_of(self, keys: Ints) -> Floats:
        known = np.isin(keys, self.keys)  # the others are single tips, under one-child nodes
        probability = np.ones(len(keys))
        probability[known] = self.probability[np.searchsorted(self.keys, keys[known])]
        return probability

    def clades(self, floor: float) -> tuple[Clade, ...]:
        taxa, clades = self.trees[0].taxa, []
        for index in np.flatnonzero(self.probability >= floor).tolist():
            if len(tips := self.tips_of(index)) < len(taxa):
                clades.append(Clade(tuple(taxa[k] for k in tips), float(self.probability[index])))
        return tuple(sorted(clades, key=lambda c: (-c.probability, len(c.taxa), c.taxa)))

    def tips_of(self, index: int) -> Ints:
        """The tips of the clade that has this place among `keys`."""
        tree = self.trees[self._example[index]]
        node = int(np.argmax(clade_keys(tree.n_tips, tree.parent) == self.keys[index]))
        inside = np.empty(len(tree.parent), np.bool_)
        mark_clade(tree.parent, tree.order, node, inside)
        return np.flatnonzero(inside[: tree.n_tips])


def _drawn(trees: Sequence[Tree], counts: ArrayLike | None) -> tuple[list[Tree], Floats]:
    weights = np.ones(len(trees)) if counts is None else np.asarray(counts, dtype=float)
    if weights.shape != (len(trees),) or not weights.any() or not np.all(weights >= 0):
        raise InputError("Give at least one tree, and a count of 0 or more for each.")
    if any(tree.taxa != trees[0].taxa for tree in trees):
        raise InputError("The trees must list the same taxa in the same order. See Tree.with_taxa.")
    return [trees[index] for index in np.flatnonzero(weights).tolist()], weights[weights > 0]


def _ancestor_heights(target: Tree, trees: Sequence[Tree]) -> Floats:
    """The height of the common ancestor of each node's taxa, as [node of target, tree]."""
    heights = np.empty((len(target.parent), len(trees)))
    ancestor = np.empty(len(target.parent), np.int64)
    for index, tree in enumerate(trees):
        height = np.empty(len(tree.parent))
        node_heights(tree.parent, tree.length, height)
        common_ancestors(target.parent, tree.parent, tree.n_tips, ancestor)
        heights[:, index] = height[ancestor]
    return heights
