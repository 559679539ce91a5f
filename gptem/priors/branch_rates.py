"""Priors on a rate for each branch: of the sequences, and of the traits."""

import math

import numpy as np

from gptem.arrays import Floats
from gptem.core import Node, Parameter, Prior
from gptem.core.node import as_node


class LogNormalRates(Prior):
    """Independent rates with mean 1: log r ~ Normal(−sd²/2, sd) (Drummond et al. 2006).

    There is a rate for each node. No branch uses the root's, which just follows this prior.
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
    """Independent rates r ~ InverseGamma(ν/2, ν/2), which make a normal change multivariate t.

    `degrees` is ν: the smaller it is, the more the `rates` differ.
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
