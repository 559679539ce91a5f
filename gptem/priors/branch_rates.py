"""Priors on a rate for each branch: of the sequences, and of the traits."""

import math

import numpy as np

from gptem.arrays import Floats
from gptem.core import Node, Parameter, Prior
from gptem.core.node import as_node


class LogNormalRates(Prior):
    """The prior of a relaxed clock, whose rates are independent and lognormal with mean 1.

    So log r ~ Normal(−sd²/2, sd) (Drummond et al. 2006). No branch uses the root's rate, which just
    follows this prior.

    Args:
        rates: The node with a relative rate r for the branch above each node of the tree.
        sd: The standard deviation of the rates' logarithms, as a number or a node.
        name: The term's name in tables and messages; by default it is made from the parameter's.
    """

    def __init__(
        self, rates: Node[Floats], sd: Node[float] | float, *, name: str | None = None
    ) -> None:
        self.rates, self.sd = rates, as_node(sd, "clock_sd")
        super().__init__(rates, self.sd, name=name or f"{rates.name}_prior")

    def log_density(self) -> float:
        rates, sd = self.rates.value, self.sd.value
        if sd <= 0 or rates.min() <= 0:
            return -math.inf
        logs = np.log(rates)
        squares = np.square(logs + 0.5 * sd * sd).sum() / (sd * sd)
        return -0.5 * squares - logs.sum() - len(rates) * math.log(sd * math.sqrt(2 * math.pi))


class InverseGammaRates(Prior):
    """A prior for the traits' rates on the branches, which allows for rare bursts of change.

    The rates are independent and InverseGamma(ν/2, ν/2), which makes the change along a branch
    multivariate t.

    Args:
        rates: The parameter that holds the rates, such as the `parameter` of a `BranchValues`.
        degrees: The parameter that holds the degrees of freedom ν. The fewer, the more the rates
            differ.
    """

    def __init__(self, rates: Parameter[Floats], degrees: Parameter[float]) -> None:
        self.rates, self.degrees = rates, degrees
        super().__init__(rates, degrees, name=f"{rates.name}_prior")

    def log_density(self) -> float:
        rates, half = self.rates.value, self.degrees.value / 2
        if half <= 0 or rates.min() <= 0:
            return -math.inf
        constant = len(rates) * (half * math.log(half) - math.lgamma(half))
        return constant - (half + 1) * np.log(rates).sum() - half * np.reciprocal(rates).sum()
