"""A mean at the tips that is linear in some coefficients, with their conjugate prior."""

import math

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.core import Computed, Node, Parameter, Prior
from gptem.data.value import as_floats
from gptem.likelihoods.gaussian import GaussianLikelihood, Scatter


@attrs.frozen(eq=False)
class Regression:
    """The mean ZB, for a `design` Z with a row a tip, and B ~ MatrixNormal(0, variance I, K⁻¹)."""

    design: Floats = attrs.field(converter=as_floats)
    coefficients: Parameter[Floats]
    variance: float

    def mean(self) -> Node[Floats]:
        name = f"mean from {self.coefficients.name}"
        return Computed(np.dot, self.design, self.coefficients, name=name)


class CoefficientPrior(GaussianLikelihood, Prior):
    """That prior. To K the rows of B are further observations, so moves on K can build it in."""

    def __init__(self, regression: Regression, precision: Node[Floats]) -> None:
        self.regression, name = regression, regression.coefficients.name
        arguments = regression.coefficients, regression.variance
        scatter = Computed(_scatter, *arguments, name=f"scatter of {name}")
        super().__init__(precision, scatter, name=f"{name} prior")


def _scatter(coefficients: Floats, variance: float) -> Scatter:
    n_rows = len(coefficients)
    return Scatter(coefficients.T @ coefficients / variance, n_rows, n_rows * math.log(variance))
