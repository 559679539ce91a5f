"""The form that every likelihood conjugate to the G-Wishart takes."""

import math
from typing import NamedTuple

from gptem.arrays import Floats
from gptem.core import Likelihood, Node
from gptem.core.term import Role
from gptem.kernels.numerics.linalg import wishart_exponent

_LOG_TWO_PI = math.log(2 * math.pi)


class Scatter(NamedTuple):
    """All that a table X of normal values says about the precision matrix of its columns.

    The rows of X may be correlated, with the covariance Υ, as related taxa are.

    Args:
        matrix: The sums of squares and products Δ = XᵀΥ⁻¹X.
        n_rows: The number of rows N.
        log_determinant: The logarithm of the determinant of Υ. Only moves that change Υ need it.
    """

    matrix: Floats
    """The matrix Δ."""
    n_rows: int
    """The number N."""
    log_determinant: float = 0.0
    """The number log det Υ."""


class GaussianLikelihood(Likelihood):
    """The likelihood of a precision matrix K, for normal data that a `Scatter` sums up.

    Its logarithm is −(Np/2) log 2π − (p/2) log det Υ + (N/2) log det K − ½ tr KΔ. The moves on
    graphs and precision matrices work with any term of this form.

    Args:
        precision: The node that holds K.
        scatter: A node whose value is the `Scatter` of the data.
        name: The term's name in tables and messages.
        role: What the term is a density of; by default "data". A prior of this form, such as that
            of coefficients which scale with K⁻¹, gives "prior". See `Term.role`.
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
