"""Rates that vary among sites."""

import numpy as np

from gptem.arrays import Floats
from gptem.core import Derived, Node
from gptem.core.node import as_node
from gptem.errors import ModelError


class DiscreteGamma(Derived[Floats]):
    """Relative rates that vary among sites, by a gamma distribution of mean 1 (Yang 1994).

    The value holds the mean rate of each of some equally probable slices of that distribution.

    Args:
        shape: The distribution's shape, as a number or a node. The smaller it is, the more rates
            vary.
        categories: The number of slices.
    """

    def __init__(self, shape: Node[float] | float, categories: int = 4) -> None:
        if categories < 1:
            raise ModelError(f"The number of rate categories must be positive, not {categories}.")
        self.shape, self.categories = as_node(shape, "gamma_shape"), categories
        super().__init__(self.shape, name="site_rates")

    def compute(self) -> Floats:
        from scipy.special import gammainc, gammaincinv  # slow to import, and often not needed

        shape = self.shape.value
        cuts = gammaincinv(shape, np.arange(self.categories + 1) / self.categories)
        # x times the density of Gamma(shape) is shape times the density of Gamma(shape + 1).
        return self.categories * np.diff(gammainc(shape + 1, cuts))
