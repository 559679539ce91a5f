"""Clocks: the substitutions per site and unit of time on the branch above each node."""

import numpy as np

from gptem.arrays import Floats
from gptem.core import Derived, Node
from gptem.core.node import as_node


class StrictClock(Derived[Floats]):
    """A molecular clock with one rate of substitution for all branches.

    Args:
        n_nodes: The number of nodes of the tree, with its tips.
        rate: The substitutions per site and unit of time, as a number or a node.
    """

    def __init__(self, n_nodes: int, rate: Node[float] | float = 1.0) -> None:
        self.n_nodes, self.rate = n_nodes, as_node(rate, "clock_rate")
        super().__init__(self.rate, name="clock")

    def compute(self) -> Floats:
        return np.full(self.n_nodes, float(self.rate.value))


class RelaxedClock(Derived[Floats]):
    """A molecular clock in which each branch has its own multiple of an overall rate.

    Args:
        branch_rates: A node with the multiple for the branch above each node. Give it a prior such
            as `LogNormalRates`.
        rate: The overall substitutions per site and unit of time, as a number or a node.
    """

    def __init__(self, branch_rates: Node[Floats], rate: Node[float] | float = 1.0) -> None:
        self.branch_rates, self.rate = branch_rates, as_node(rate, "clock_rate")
        super().__init__(branch_rates, self.rate, name="clock")

    def compute(self) -> Floats:
        return self.rate.value * self.branch_rates.value
