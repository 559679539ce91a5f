"""A fixed distribution as the prior of a number or an array."""

from typing import Any

import numpy as np

from gptem.core import Node, Prior
from gptem.errors import ModelError
from gptem.priors.distributions import Distribution


class ScalarPrior(Prior):
    """A fixed distribution as the prior of a number or an array.

    The elements of an array are independent, unless the distribution is multivariate.

    Args:
        parameter: The parameter. A derived value may stand for it, as in a calibration of the
            tree's height.
        distribution: One of gptem's distributions, one of `scipy.stats`, or any object with a
            `logpdf`.
        name: The term's name in tables and messages; by default it is made from the parameter's.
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
