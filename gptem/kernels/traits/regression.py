"""The conditional of the coefficients of a multivariate regression."""

import numpy as np

from gptem.arrays import Floats
from gptem.kernels.compile import kernel
from gptem.kernels.numerics.linalg import cholesky_of_block, solve_lower, solve_upper
from gptem.kernels.numerics.random import Stream, fill_normal


@kernel
def draw_coefficients(
    stream: Stream, scatter: Floats, precision: Floats, variance: float
) -> Floats:
    """Draw the coefficients B of the regression of the traits X on the covariates Z.

    `scatter` is the scatter matrix of [Z X], and B's prior is MatrixNormal(0, variance × I, K⁻¹).
    """
    p = len(precision)
    q = len(scatter) - p
    information, rows, columns = scatter.copy(), np.empty((q, q)), np.empty((p, p))
    for k in range(q):
        information[k, k] += 1.0 / variance
    cholesky_of_block(information, np.arange(q), q, rows)
    cholesky_of_block(precision, np.arange(p), p, columns)
    coefficients, line = np.empty((q, p)), np.empty(q)
    fill_normal(stream, coefficients)
    for k in range(q):
        solve_upper(columns, coefficients[k], p)
    for a in range(p):
        for k in range(q):
            line[k] = scatter[k, q + a]
        solve_lower(rows, line, q)
        for k in range(q):
            line[k] += coefficients[k, a]
        solve_upper(rows, line, q)
        for k in range(q):
            coefficients[k, a] = line[k]
    return coefficients
