"""Transition probabilities of a reversible Markov process on the bases A, C, G, T."""

import math

import numpy as np

from gptem.arrays import Floats
from gptem.kernels.compile import kernel, leaf_kernel

# Each sweep about squares the error, so a 4 × 4 matrix is diagonal to rounding well before this.
_JACOBI_SWEEPS = 8


@kernel
def decompose(exchange_rates: Floats, frequencies: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues λ and projections E of the rate matrix Q = Σ λₖ Eₖ.

    Q[i, j] is proportional to the pair's exchange rate times the frequency of j. It is scaled to
    give one expected substitution per unit of distance.
    """
    # With Π the diagonal matrix of frequencies, Π^½ Q Π^−½ is symmetric.
    symmetric = np.zeros((4, 4))
    pair, mean_rate = 0, 0.0
    for i in range(4):
        for j in range(i + 1, 4):
            rate = exchange_rates[pair]
            symmetric[i, j] = symmetric[j, i] = rate * math.sqrt(frequencies[i] * frequencies[j])
            symmetric[i, i] -= rate * frequencies[j]
            symmetric[j, j] -= rate * frequencies[i]
            mean_rate += 2.0 * rate * frequencies[i] * frequencies[j]
            pair += 1

    vectors = np.zeros((4, 4))
    _diagonalize(symmetric, vectors)
    eigenvalues, projections = np.empty(4), np.empty((4, 4, 4))
    for k in range(4):
        eigenvalues[k] = min(symmetric[k, k] / mean_rate, 0.0)
        for i in range(4):
            for j in range(4):
                balance = math.sqrt(frequencies[j] / frequencies[i])
                projections[k, i, j] = vectors[i, k] * vectors[j, k] * balance
    return eigenvalues, projections


@leaf_kernel
def _diagonalize(matrix: Floats, vectors: Floats) -> None:
    """Diagonalize a symmetric matrix in place by rotations (Jacobi 1846).

    `vectors` must start as zeros, and receives the eigenvectors as its columns.
    """
    for i in range(4):
        vectors[i, i] = 1.0
    for _ in range(_JACOBI_SWEEPS):
        for i in range(4):
            for j in range(i + 1, 4):
                if abs(matrix[i, j]) > 1e-18 * abs(matrix[i, i] + matrix[j, j]):
                    cot = (matrix[j, j] - matrix[i, i]) / (2.0 * matrix[i, j])
                    tan = math.copysign(1.0, cot) / (abs(cot) + math.hypot(cot, 1.0))
                    _rotate(matrix, vectors, i, j, tan)


@leaf_kernel
def _rotate(matrix: Floats, vectors: Floats, i: int, j: int, tan: float) -> None:
    cos = 1.0 / math.sqrt(1.0 + tan * tan)
    sin = tan * cos
    matrix[i, i] -= tan * matrix[i, j]
    matrix[j, j] += tan * matrix[i, j]
    matrix[i, j] = matrix[j, i] = 0.0
    for k in range(4):
        x, y = vectors[k, i], vectors[k, j]
        vectors[k, i], vectors[k, j] = cos * x - sin * y, sin * x + cos * y
        if k != i and k != j:
            x, y = matrix[k, i], matrix[k, j]
            matrix[k, i] = matrix[i, k] = cos * x - sin * y
            matrix[k, j] = matrix[j, k] = sin * x + cos * y


@leaf_kernel
def transition_matrix(
    eigenvalues: Floats, projections: Floats, distance: float, out: Floats
) -> None:
    """Fill `out` with exp(Q · distance) = I + Σ (exp(λₖ · distance) − 1) Eₖ.

    This form keeps its relative accuracy on very short branches.
    """
    for i in range(4):
        for j in range(4):
            out[i, j] = 1.0 if i == j else 0.0
    for k in range(4):
        decay = math.expm1(eigenvalues[k] * distance)
        for i in range(4):
            for j in range(4):
                out[i, j] += decay * projections[k, i, j]
    for i in range(4):
        for j in range(4):
            out[i, j] = max(out[i, j], 0.0)
