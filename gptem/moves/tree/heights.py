"""Moves that change the heights of a tree's forks and keep its topology.

Each targets the whole posterior: the chain adds the change in every term that reads the tree.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from gptem.core import Parameter
from gptem.moves.steps import reach_of_scaling
from gptem.moves.tree.tree_move import TreeMove, pick_fork
from gptem.parameters.time_tree import TimeTree


class NodeHeight(TreeMove):
    """Draw one fork's height uniformly between its older child and its parent.

    The range is the same on the way back, so the ratio is 1 (Drummond et al. 2002).
    """

    description = "changes of node heights"
    fewest_tips = 3

    def propose(self, rng: np.random.Generator) -> float:
        tree = self.tree.value
        fork = pick_fork(tree, rng)
        low, high = tree.height_range(fork)
        self.tree.value = tree.with_height(fork, low + (high - low) * rng.random())
        return 0.0


class NodeNudge(TreeMove):
    """Shift one fork by a tuned share of its range, reflecting at the ends.

    This suits forks that the data pin down. Reflection keeps the proposal symmetric, so the ratio
    is 1 (Yang 2014, Molecular Evolution: A Statistical Approach, chapter 7).

    Args:
        tree: The time tree to change.
        step_size: The typical size of a step, as a share of the time between the fork's older child
            and its parent. Warm-up tunes it from here.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "changes of node heights"
    fewest_tips = 3
    max_step_size = 0.5

    def __init__(self, tree: TimeTree, step_size: float = 0.2, *, name: str | None = None) -> None:
        super().__init__(tree, step_size=step_size, name=name)

    def propose(self, rng: np.random.Generator) -> float:
        tree = self.tree.value
        fork = pick_fork(tree, rng)
        low, high = tree.height_range(fork)
        place = (tree.height.item(fork) - low) / (high - low) + self.step(rng)
        reflected = abs(math.remainder(place, 2.0))
        self.tree.value = tree.with_height(fork, low + (high - low) * reflected)
        return 0.0


class RootScale(TreeMove):
    """Multiply the time from the root to its older child by c = exp(step).

    The ratio is the Jacobian c (Green 1995).

    Args:
        tree: The time tree to change.
        step_size: The typical size of a step, on the logarithmic scale. Warm-up tunes it from here.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "changes of node heights"
    max_step_size = 5.0

    def __init__(self, tree: TimeTree, step_size: float = 0.5, *, name: str | None = None) -> None:
        super().__init__(tree, step_size=step_size, name=name)

    def propose(self, rng: np.random.Generator) -> float:
        tree, step = self.tree.value, self.step(rng)
        low, _ = tree.height_range(tree.root)
        self.tree.value = tree.with_height(
            tree.root, low + (tree.root_height - low) * math.exp(step)
        )
        return step


class SubtreeScale(TreeMove):
    """Multiply the heights of a clade's k forks, above its latest tip, by c = exp(step / √k).

    Larger clades are known better, and so take smaller steps. The ratio is the Jacobian cᵏ (Green
    1995).

    Args:
        tree: The time tree to change.
        step_size: The typical size of a step, on the logarithmic scale. Warm-up tunes it from here.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "changes of node heights"
    fewest_tips = 3
    max_step_size = 5.0

    def __init__(self, tree: TimeTree, step_size: float = 0.3, *, name: str | None = None) -> None:
        super().__init__(tree, step_size=step_size, name=name)

    def propose(self, rng: np.random.Generator) -> float:
        tree = self.tree.value
        inside = tree.clade(pick_fork(tree, rng))
        heights, old = tree.height.copy(), tree.height[inside]
        n_forks, latest = len(old) // 2, min(old.tolist())
        log_factor = self.step(rng) / math.sqrt(n_forks)
        heights[inside] = latest + (old - latest) * math.exp(log_factor)
        self.tree.value = tree.with_heights(heights)
        return n_forks * log_factor if self.tree.value.is_valid else -math.inf


class TreeScale(TreeMove):
    """Multiply all N − 1 heights and the parameters in `up` by c = exp(step); divide `down` by c.

    Taking along what is tied to the tree's scale, such as a birth rate or a clock rate, allows
    longer steps. With u numbers going up and d down, the ratio is the Jacobian c^(N − 1 + u − d)
    (Drummond et al. 2002).

    Args:
        tree: The time tree to change.
        up: The parameters that grow with the tree, such as a population size.
        down: The parameters that shrink as it grows, such as a birth rate or a clock rate.
        step_size: The typical size of a step, on the logarithmic scale. Warm-up tunes it from here.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "changes of node heights"
    max_step_size = 5.0

    def __init__(
        self,
        tree: TimeTree,
        up: Iterable[Parameter[Any]] = (),
        down: Iterable[Parameter[Any]] = (),
        step_size: float = 0.1,
        *,
        name: str | None = None,
    ) -> None:
        self.powers = dict.fromkeys(up, 1) | dict.fromkeys(down, -1)
        super().__init__(tree, *self.powers, step_size=step_size, name=name)
        others = sum(power * np.size(p.value) for p, power in self.powers.items())
        self.dimension = tree.value.n_tips - 1 + others

    def propose(self, rng: np.random.Generator) -> float:
        tree, step = self.tree.value, self.step(rng)
        self.tree.value = tree.with_heights(tree.height * math.exp(step))
        for parameter, power in self.powers.items():
            parameter.value = parameter.value * math.exp(power * step)
        return self.dimension * step if self.tree.value.is_valid else -math.inf

    def reach(self, parameter: Parameter[Any]) -> tuple[float, float]:
        return reach_of_scaling(parameter) if parameter in self.powers else super().reach(parameter)
