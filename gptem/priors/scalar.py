"""A fixed distribution as the prior of a number or an array."""

from typing import Any

import numpy as np

from gptem.core import Node, Prior
from gptem.errors import ModelError
from gptem.priors.distributions import Distribution


class ScalarPrior(Prior):
    """`parameter` follows `distribution`: one of gptem's, of scipy's, or any with a `logpdf`.

    The elements of an array are independent, unless the distribution is multivariate. A derived
    value may stand for the parameter, as in a calibration of the tree's height.
    """

    def __init__(
        self, parameter: Node[Any], distribution: Distribution, *, name: str | None = None
    ) -> None:
        if not hasattr(distribution, "logpdf"):
            raise ModelError(
                f"The prior of {parameter.name!r} needs a distribution with a logpdf method, "
                f"such as scipy.stats.gamma(2), not {distribution!r}."
            )
        super().__init__(parameter, name=name or f"{parameter.name}_prior")
        self.parameter = parameter
        self.distribution = distribution

    def log_density(self) -> float:
        density = self.distribution.logpdf(self.parameter.value)
        return density if isinstance(density, float) else float(np.sum(density))
