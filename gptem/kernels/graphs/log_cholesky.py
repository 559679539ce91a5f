"""A sparse K = φᵀφ from its coordinates θ: log φ_ii, and φ_ij / φ_ii on the edges."""

import math

from gptem.arrays import Bools, Floats
from gptem.kernels.compile import leaf_kernel


@leaf_kernel
def build_factor(graph: Bools, matrix: Floats) -> None:
    """Turn θ, in the upper triangle, into φ. Entries off the graph are set so that K is 0 there."""
    for i in range(len(graph)):
        matrix[i, i] = math.exp(matrix[i, i])
        for j in range(i + 1, len(graph)):
            if graph[i, j]:
                matrix[i, j] *= matrix[i, i]
            else:
                overlap = 0.0
                for k in range(i):
                    overlap += matrix[k, i] * matrix[k, j]
                matrix[i, j] = -overlap / matrix[i, i]


@leaf_kernel
def pull_back(graph: Bools, factor: Floats, gradient: Floats) -> None:
    """Turn a gradient in φ into one in θ, by running `build_factor` backwards."""
    for i in range(len(graph) - 1, -1, -1):
        gradient[i, i] *= factor[i, i]
        for j in range(i + 1, len(graph)):
            slope = gradient[i, j]
            if graph[i, j]:
                gradient[i, i] += slope * factor[i, j]
                gradient[i, j] = slope * factor[i, i]
            else:
                gradient[i, i] -= slope * factor[i, j]
                gradient[i, j] = 0.0
                for k in range(i):
                    gradient[k, i] -= slope * factor[k, j] / factor[i, i]
                    gradient[k, j] -= slope * factor[k, i] / factor[i, i]
