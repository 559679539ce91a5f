"""Moves for a relaxed clock, along the ridges that single-parameter moves cross slowly."""

import math

import numpy as np

from gptem.arrays import Floats
from gptem.core import Node, Parameter
from gptem.moves.steps import SteppingMove, pick
from gptem.moves.tree.tree_move import TreeMove
from gptem.moves.wrapping import WrappingMove


class BranchRate(SteppingMove):
    """Multiply one branch's rate by c = exp(sd × step), so that steps shrink with the clock's sd.

    The sd stays as it is, so the ratio is just the Jacobian c (Green 1995).

    Args:
        rates: The parameter with the relaxed clock's relative rate for the branch above each node.
        sd: The node that holds the standard deviation of the rates' logarithms.
        step_size: The typical size of a step, in units of `sd`. Warm-up tunes it from here.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "changes of the clock's branch rates"
    max_step_size = 5.0

    def __init__(
        self,
        rates: Parameter[Floats],
        sd: Node[float],
        step_size: float = 1.0,
        *,
        name: str | None = None,
    ) -> None:
        super().__init__(rates, step_size=step_size, name=name)
        self.rates, self.sd = rates, sd

    def propose(self, rng: np.random.Generator) -> float:
        rates, log_factor = self.rates.value.copy(), self.sd.value * self.step(rng)
        rates[pick(rng, len(rates))] *= math.exp(log_factor)
        self.rates.value = rates
        return log_factor


class ConstantDistance(WrappingMove):
    """Make a tree `move`, and change the rates so that each branch keeps its rate × length.

    Sequences see only that product, so they do not resist a change of heights. The ratio is that of
    `move`, times the Jacobian ∏ old length / new length (Zhang and Drummond 2020).

    Args:
        move: The proposal for the tree.
        rates: The parameter with the relaxed clock's relative rate for the branch above each node.
        name: The move's name in tables and messages; by default it is made from that of `move`.
    """

    description = "changes of the tree at constant genetic distances"

    def __init__(
        self, move: TreeMove, rates: Parameter[Floats], *, name: str | None = None
    ) -> None:
        super().__init__(move, rates, name=name or f"ConstantDistance({move.name})")
        self.tree, self.rates = move.tree, rates

    def propose(self, rng: np.random.Generator) -> float:
        old = self.tree.value
        log_ratio = self.move.propose(rng)
        new = self.tree.value
        if log_ratio == -math.inf or not new.is_valid:
            return -math.inf
        changed = old.length != new.length
        changed[old.root] = changed[new.root] = False
        factors = old.length[changed] / new.length[changed]
        rates = self.rates.value.copy()
        rates[changed] *= factors
        self.rates.value = rates
        return log_ratio + float(np.log(factors).sum())


class RateSpread(SteppingMove):
    """Multiply the clock's sd by c = exp(step), and keep each rate at its lognormal quantile.

    Many rates and their sd hold each other still. This non-centred move frees both where the data
    say little (Papaspiliopoulos, Roberts and Sköld 2007). For n rates the ratio is the Jacobian
    c^(n + 1) ∏ new rate / old rate.

    Args:
        sd: The parameter that holds the standard deviation of the rates' logarithms.
        rates: The parameter with the relaxed clock's relative rate for the branch above each node.
        step_size: The typical size of a step, on the logarithmic scale. Warm-up tunes it from here.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "changes of the clock's branch rates"
    max_step_size = 2.0

    def __init__(
        self,
        sd: Parameter[float],
        rates: Parameter[Floats],
        step_size: float = 0.1,
        *,
        name: str | None = None,
    ) -> None:
        super().__init__(sd, rates, step_size=step_size, name=name)
        self.sd, self.rates = sd, rates

    def propose(self, rng: np.random.Generator) -> float:
        step = self.step(rng)
        old_sd, old_logs = self.sd.value, np.log(self.rates.value)
        sd = old_sd * math.exp(step)
        logs = (old_logs + 0.5 * old_sd**2) * math.exp(step) - 0.5 * sd**2
        self.sd.value, self.rates.value = sd, np.exp(logs)
        return (len(logs) + 1) * step + float(np.sum(logs - old_logs))
