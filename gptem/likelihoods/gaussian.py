"""The form that every likelihood conjugate to the G-Wishart takes."""

import math
from typing import NamedTuple

from gptem.arrays import Floats
from gptem.core import Likelihood, Node
from gptem.core.term import Role
from gptem.kernels.numerics.linalg import wishart_exponent

_LOG_TWO_PI = math.log(2 * math.pi)


class Scatter(NamedTuple):
    """All that a matrix normal X, with row covariance Υ, says about its column precision."""

    matrix: Floats
    """Δ = XᵀΥ⁻¹X."""
    n_rows: int
    log_determinant: float = 0.0
    """log|Υ|. It does not involve the precision, but moves on Υ need it."""


class GaussianLikelihood(Likelihood):
    """−(Np/2) log 2π − (p/2) log|Υ| + (N/2) log|K| − ½ tr KΔ, for a node that gives a `Scatter`.

    The graph and precision moves work with any term of this form. A prior that has it, such as
    that of coefficients which scale with K⁻¹, says so with `role="prior"`.
    """

    def __init__(
        self,
        precision: Node[Floats],
        scatter: Node[Scatter],
        *,
        name: str | None = None,
        role: Role | None = None,
    ) -> None:
        super().__init__(precision, scatter, name=name)
        self.role = role or self.role
        self.precision = precision
        self.scatter = scatter

    def log_density(self) -> float:
        matrix, n_rows, log_determinant = self.scatter.value
        constant = -0.5 * len(matrix) * (n_rows * _LOG_TWO_PI + log_determinant)
        return constant + wishart_exponent(self.precision.value, float(n_rows), matrix)
