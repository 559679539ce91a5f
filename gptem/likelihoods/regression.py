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
    """The mean ZB at the tips, where B ~ MatrixNormal(0, `variance` I, K⁻¹).

    Args:
        design: Z, with a row for each tip and a column for each predictor.
        coefficients: B, with a row for each predictor and a column for each trait.
        variance: How many times the variance of one unit of evolution a coefficient's prior has.
    """

    design: Floats = attrs.field(converter=as_floats)
    coefficients: Parameter[Floats]
    variance: float

    def mean(self) -> Node[Floats]:
        """A node for ZB, to give to a Brownian likelihood as its `mean`."""
        name = f"mean from {self.coefficients.name}"
        return Computed(np.dot, self.design, self.coefficients, name=name)


class CoefficientPrior(GaussianLikelihood, Prior):
    """The prior of the coefficients B of a `Regression`, given K.

    It has the form of a likelihood of K, in which each row of B is an observation. So the moves on
    K can build it in, though it is no part of the log likelihood.
    """

    def __init__(self, regression: Regression, precision: Node[Floats]) -> None:
        self.regression, name = regression, regression.coefficients.name
        arguments = regression.coefficients, regression.variance
        scatter = Computed(_scatter, *arguments, name=f"scatter of {name}")
        super().__init__(precision, scatter, name=f"{name} prior", role="prior")


def _scatter(coefficients: Floats, variance: float) -> Scatter:
    n_rows = len(coefficients)
    return Scatter(coefficients.T @ coefficients / variance, n_rows, n_rows * math.log(variance))
