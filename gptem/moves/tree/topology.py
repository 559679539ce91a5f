"""Moves that change which taxa are related.

Each targets the whole posterior: the chain adds the change in every term that reads the tree.
"""

import math

import numpy as np

from gptem.core import MetropolisMove
from gptem.moves.steps import pick
from gptem.moves.tree.tree_move import TreeMove, pick_fork, pick_node
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.time_tree import TimeTree
from gptem.parameters.tree_sample import TreeSample


class NNI(TreeMove):
    """Nearest-neighbour interchange: swap a fork's sibling with one of its children.

    The fork then takes a uniform height in its new range, so the ratio is the new range's width
    over the old one's (Höhna, Defoin-Platel and Drummond 2008).
    """

    description = "nearest-neighbour interchanges"
    fewest_tips = 3

    def propose(self, rng: np.random.Generator) -> float:
        tree = self.tree.value
        fork = pick_fork(tree, rng)
        staying, joining = tree.children.item(fork, pick(rng, 2)), tree.sibling(fork)
        old_low, high = tree.height_range(fork)
        low = max(tree.height.item(staying), tree.height.item(joining))
        self.tree.value = tree.with_regraft(staying, joining, low + (high - low) * rng.random())
        return math.log((high - low) / (high - old_low))


class SubtreeSlide(TreeMove):
    """Slide the point where a subtree is attached by a tuned step in time, past forks if need be.

    There is one way up, but a coin chooses the way down at each fork. So the ratio is 2 for each
    fork passed going down, and ½ for each going up. This is the subtree slide of Höhna,
    Defoin-Platel and Drummond (2008), with coins in place of a list of all branches in reach.

    Args:
        tree: The time tree to change.
        step_size: The typical size of a step, in the tree's units of time; by default, the mean
            length of a branch. Warm-up tunes it from here.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "subtree slides"

    def __init__(
        self, tree: TimeTree, step_size: float | None = None, *, name: str | None = None
    ) -> None:
        mean_branch = tree.value.total_length / (2 * tree.value.n_tips - 2)
        super().__init__(tree, step_size=step_size or mean_branch, name=name)

    def propose(self, rng: np.random.Generator) -> float:
        tree = self.tree.value
        node = pick_node(tree, rng)
        fork = tree.parent.item(node)
        height = tree.height.item(fork) + self.step(rng)
        if height <= tree.height.item(node):
            return -math.inf

        target, above, climbed = tree.sibling(node), tree.parent.item(fork), 0
        while above >= 0 and tree.height.item(above) < height:
            target, above = above, tree.parent.item(above)
            climbed += 1
        target, descended = _descend(tree, target, height, rng)
        if target < 0:
            return -math.inf
        self.tree.value = tree.with_regraft(node, target, height)
        return (descended - climbed) * math.log(2)


class PruneRegraft(TreeMove):
    """Move a subtree to another branch at the same height, most often a near one.

    The subtree walks up and then down the tree, never turning back, with a coin toss at each
    fork. The way back passes the same forks, so the ratio is 1. This is a local form of the
    fixed-height prune and regraft of Höhna, Defoin-Platel and Drummond (2008).
    """

    description = "pruning and regrafting of subtrees"
    fewest_tips = 3

    def propose(self, rng: np.random.Generator) -> float:
        tree = self.tree.value
        fork = pick_fork(tree, rng)
        node, height = tree.children.item(fork, pick(rng, 2)), tree.height.item(fork)
        turn = fork
        while turn != tree.root and rng.random() < 0.5:
            turn = tree.parent.item(turn)
        if turn == tree.root:
            return -math.inf
        target, _ = _descend(tree, tree.sibling(turn), height, rng)
        if target < 0:
            return -math.inf
        self.tree.value = tree.with_regraft(node, target, height)
        return 0.0


class TreeChoice(MetropolisMove):
    """Propose any tree of a sample, each as likely. The ratio is 1 (Pagel et al. 2004).

    Args:
        tree: The parameter that holds one tree of the sample.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "jumps among the given trees"

    def __init__(self, tree: TreeSample, *, name: str | None = None) -> None:
        super().__init__(tree, name=name)
        self.tree = tree

    def propose(self, rng: np.random.Generator) -> float:
        self.tree.value = self.tree.trees[pick(rng, len(self.tree.trees))]
        return 0.0


def _descend(
    tree: Chronogram, node: int, height: float, rng: np.random.Generator
) -> tuple[int, int]:
    """Toss coins down to a node below `height`, or to -1 past a tip. Also count the tosses."""
    tosses = 0
    while node >= 0 and tree.height.item(node) >= height:
        node = tree.children.item(node, pick(rng, 2))
        tosses += 1
    return node, tosses
