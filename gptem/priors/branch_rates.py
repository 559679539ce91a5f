"""The prior of the uncorrelated lognormal clock."""

import math

import numpy as np

from gptem.arrays import Floats
from gptem.core import Node, Prior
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
