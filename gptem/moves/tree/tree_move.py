"""What the moves on a time tree share."""

from typing import Any

import numpy as np

from gptem.core import Parameter
from gptem.errors import ModelError
from gptem.moves.steps import SteppingMove, pick
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.time_tree import TimeTree


class TreeMove(SteppingMove):
    """The base of the proposals that change a time tree. A fork is a node that is not a tip.

    Write `propose`: assign a changed copy to `self.tree.value`, and return the log Hastings ratio.

    Args:
        tree: The time tree to change.
        others: Any other parameters that the move changes.
        step_size: A starting size for the steps that `self.step(rng)` draws, which warm-up tunes. A
            move that takes no such steps needs none.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    fewest_tips = 2
    """The number of tips below which the move refuses a tree."""

    def __init__(
        self,
        tree: TimeTree,
        *others: Parameter[Any],
        step_size: float | None = None,
        name: str | None = None,
    ) -> None:
        if tree.value.n_tips < self.fewest_tips:
            raise ModelError(f"{type(self).__name__} needs at least {self.fewest_tips} tips.")
        super().__init__(tree, *others, step_size=step_size, name=name)
        self.tree = tree


def pick_node(tree: Chronogram, rng: np.random.Generator) -> int:
    """Pick any node but the root, each as likely."""
    node = pick(rng, 2 * tree.n_tips - 2)
    return node + (node >= tree.root)


def pick_fork(tree: Chronogram, rng: np.random.Generator) -> int:
    """Pick any fork but the root, each as likely."""
    fork = tree.n_tips + pick(rng, tree.n_tips - 2)
    return fork + (fork >= tree.root)
