"""What the moves on a time tree share."""

from typing import Any

import numpy as np

from gptem.core import Parameter
from gptem.errors import ModelError
from gptem.moves.steps import SteppingMove, pick
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.time_tree import TimeTree


class TreeMove(SteppingMove):
    """A proposal for a time tree, and perhaps `others`. Give a `step_size` to have it tuned.

    Write `propose`: assign a changed copy to `self.tree.value`, and return the log Hastings ratio.
    """

    fewest_tips = 2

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
