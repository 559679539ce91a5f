"""Moves for the oldest part of a tree, which a relaxed clock leaves loose."""

import math

import numpy as np

from gptem.arrays import Floats
from gptem.core import Parameter
from gptem.moves.steps import SteppingMove
from gptem.moves.tree.tree_move import TreeMove
from gptem.parameters.time_tree import TimeTree


class DeepScale(TreeMove):
    """Multiply the time by which the k oldest nodes predate all others by c = exp(step / √k).

    It takes k log-uniformly. The nodes keep their ranks, so the ratio is the Jacobian cᵏ (Green
    1995).

    Args:
        tree: The time tree to change.
        step_size: The typical size of a step, on the logarithmic scale. Warm-up tunes it from here.
    """

    description = "changes of node heights"
    max_step_size = 5.0

    def __init__(self, tree: TimeTree, step_size: float = 0.5) -> None:
        super().__init__(tree, step_size=step_size)

    def propose(self, rng: np.random.Generator) -> float:
        tree = self.tree.value
        k = int(tree.n_tips ** rng.random())
        floor = max(np.partition(tree.height, -k - 1)[-k - 1], tree.height[: tree.n_tips].max())
        is_deep = tree.height > floor
        k = int(is_deep.sum())  # fewer, if a dated tip is among the oldest
        log_factor = self.step(rng) / math.sqrt(max(k, 1))
        scaled = floor + (tree.height - floor) * math.exp(log_factor)
        self.tree.value = tree.with_heights(np.where(is_deep, scaled, tree.height))
        return k * log_factor if self.tree.value.is_valid else -math.inf


class RootShare(SteppingMove):
    """Change the rates of the root's two branches, and keep the distance across both.

    Under a reversible model, sequences see only that sum (Zhang and Drummond 2020). The step is in
    the logit of one branch's share s of it, so the ratio is s′(1 − s′) / (s(1 − s)).

    Args:
        tree: The time tree, which the move reads and does not change.
        rates: The parameter with the relaxed clock's relative rate for the branch above each node.
        step_size: The typical size of a step, on the logit scale. Warm-up tunes it from here.
    """

    description = "changes of the clock's branch rates"
    max_step_size = 5.0

    def __init__(self, tree: TimeTree, rates: Parameter[Floats], step_size: float = 0.8) -> None:
        super().__init__(rates, step_size=step_size)
        self.tree, self.rates = tree, rates

    def propose(self, rng: np.random.Generator) -> float:
        tree, rates = self.tree.value, self.rates.value.copy()
        pair = tree.children[tree.root]
        distances = rates[pair] * tree.length[pair]
        factors = np.array([math.exp(self.step(rng)), 1.0])
        factors *= distances.sum() / (distances @ factors)
        rates[pair] *= factors
        self.rates.value = rates
        return float(np.log(factors).sum())
