"""A mean at the tips that is linear in some coefficients, and the priors of those."""

import math
from typing import Any

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.core import Computed, Node, Parameter, Prior
from gptem.data.value import as_floats, as_optional_floats
from gptem.errors import ModelError
from gptem.likelihoods.gaussian import GaussianLikelihood, Scatter


@attrs.frozen(eq=False)
class Regression:
    """A mean ZB at the tips that is linear in known predictors, and the prior of B.

    By default each row of B is normal, with the covariance K⁻¹ times `variance`. That makes each
    row one more observation of the evolutionary covariance. Beside a residual, which can take up
    the real variance, K would then describe the coefficients, so use an `independent` prior there.

    Args:
        design: Z, with a row for each tip and a column for each predictor.
        coefficients: The parameter B, with a row for each predictor and a column for each trait.
        variance: The prior variance of a coefficient, as a multiple of what evolves in one unit of
            time. For an independent prior it is the variance itself, as one number or one for each
            trait.
        independent: Whether the entries of B have normal priors that do not involve K.
        centre: The mean of an independent prior, as one number or one for each trait.
        within: Where predictors vary among a tip's individuals, what each row of the table adds to
            its tip's row of Z. That needs a residual.
    """

    design: Floats = attrs.field(converter=as_floats)
    coefficients: Parameter[Floats]
    variance: Any
    independent: bool = attrs.field(default=False, kw_only=True)
    centre: Floats | float = attrs.field(default=0.0, kw_only=True)
    within: Floats | None = attrs.field(default=None, kw_only=True, converter=as_optional_floats)

    def __attrs_post_init__(self) -> None:
        if not self.independent and (np.ndim(self.variance) or np.any(self.centre)):
            raise ModelError(
                "Only an independent prior has a centre, or a variance for each trait."
            )

    def mean(self) -> Node[Floats]:
        """Return a node for ZB, to give to a Brownian likelihood as its `mean`."""
        name = f"mean from {self.coefficients.name}"
        return Computed(np.dot, self.design, self.coefficients, name=name)

    def row_mean(self) -> Node[Floats] | None:
        """Return a node for what `within` adds, to give to the likelihood as its `row_mean`."""
        if self.within is None:
            return None
        name = f"row mean from {self.coefficients.name}"
        return Computed(np.dot, self.within, self.coefficients, name=name)

    def prior(self, precision: Node[Floats]) -> "RegressionPrior":
        """Return the prior of the coefficients, for a model whose K is the node `precision`."""
        if self.independent:
            return IndependentCoefficientPrior(self)
        return CoefficientPrior(self, precision)


class CoefficientPrior(GaussianLikelihood, Prior):
    """The prior of the coefficients B of a `Regression`, given K.

    It has the form of a likelihood of K, in which each row of B is an observation. So the moves on
    K can build it in, though it is no part of the log likelihood.
    """

    def __init__(self, regression: Regression, precision: Node[Floats]) -> None:
        if regression.independent:
            raise ModelError("These coefficients are independent of K. Use regression.prior(K).")
        self.regression, name = regression, regression.coefficients.name
        arguments = regression.coefficients, regression.variance
        scatter = Computed(_scatter, *arguments, name=f"scatter of {name}")
        super().__init__(precision, scatter, name=f"{name} prior", role="prior")

    def row_precision(self) -> Floats:
        """The precision matrix of each row of B."""
        return self.precision.value / self.regression.variance


class IndependentCoefficientPrior(Prior):
    """The prior of the coefficients B of a `Regression` that are `independent` of K."""

    def __init__(self, regression: Regression) -> None:
        self.regression, coefficients = regression, regression.coefficients
        self.variances = np.full(coefficients.value.shape[1], regression.variance, dtype=float)
        super().__init__(coefficients, name=f"{coefficients.name} prior")

    def log_density(self) -> float:
        squares = (self.regression.coefficients.value - self.regression.centre) ** 2
        return -0.5 * np.sum(squares / self.variances + np.log(math.tau * self.variances))

    def row_precision(self) -> Floats:
        """The precision matrix of each row of B."""
        return np.diag(1 / self.variances)


RegressionPrior = CoefficientPrior | IndependentCoefficientPrior


def _scatter(coefficients: Floats, variance: float) -> Scatter:
    n_rows = len(coefficients)
    return Scatter(coefficients.T @ coefficients / variance, n_rows, n_rows * math.log(variance))
