"""Linear algebra on small matrices, where a call to LAPACK would cost more than the work.

Functions with a size `n` use only the leading n rows and columns, so that one scratch matrix
serves every size. A matrix that is not positive definite gives NaN.
"""

import math

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import inline_kernel, kernel, leaf_kernel


@leaf_kernel
def cholesky(matrix: Floats, n: int) -> None:
    """Overwrite the lower triangle with L, where L Lᵀ is the matrix."""
    for j in range(n):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        pivot = math.sqrt(pivot) if pivot > 0.0 else math.nan
        matrix[j, j] = pivot
        inverse = 1.0 / pivot
        for i in range(j + 1, n):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = total * inverse


@leaf_kernel
def cholesky_of_block(matrix: Floats, members: Ints, n: int, lower: Floats) -> None:
    """Put into `lower` the Cholesky factor of the block on the first n `members`."""
    for i in range(n):
        for j in range(i + 1):
            lower[i, j] = matrix[members[i], members[j]]
    cholesky(lower, n)


@inline_kernel
def solve_lower(lower: Floats, vector: Floats, n: int) -> None:
    """Overwrite the vector v with L⁻¹v."""
    for i in range(n):
        total = vector[i]
        for k in range(i):
            total -= lower[i, k] * vector[k]
        vector[i] = total / lower[i, i]


@leaf_kernel
def solve_upper(lower: Floats, vector: Floats, n: int) -> None:
    """Overwrite the vector v with L⁻ᵀv."""
    for i in range(n - 1, -1, -1):
        value = vector[i] / lower[i, i]
        vector[i] = value
        for k in range(i):
            vector[k] -= lower[i, k] * value


@leaf_kernel
def invert_from_cholesky(matrix: Floats, n: int) -> None:
    """Overwrite L with the whole of (L Lᵀ)⁻¹."""
    # First put L⁻ᵀ in the upper triangle, and then the product L⁻ᵀL⁻¹ in the lower one.
    for i in range(n):
        matrix[i, i] = 1.0 / matrix[i, i]
    for j in range(n):
        for i in range(j + 1, n):
            total = 0.0
            for k in range(j, i):
                total -= matrix[i, k] * matrix[j, k]
            matrix[j, i] = total * matrix[i, i]
    for j in range(n):
        for i in range(n - 1, j - 1, -1):
            total = 0.0
            for k in range(i, n):
                total += matrix[i, k] * matrix[j, k]
            matrix[i, j] = total
    for j in range(n):
        for i in range(j + 1, n):
            matrix[j, i] = matrix[i, j]


@kernel
def inverse(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix."""
    result = matrix.copy()
    cholesky(result, len(result))
    invert_from_cholesky(result, len(result))
    return result


@kernel
def wishart_exponent(precision: Floats, count: float, rate: Floats) -> float:
    """Return ½ count · log|K| − ½ tr(K · rate), or −inf if K is not positive definite."""
    p = len(precision)
    lower = np.empty((p, p))
    total = 0.0
    for i in range(p):
        for j in range(p):
            lower[i, j] = precision[i, j]
            total -= 0.5 * precision[i, j] * rate[i, j]
    cholesky(lower, p)
    for i in range(p):
        total += count * math.log(lower[i, i])
    return -math.inf if math.isnan(total) else total
