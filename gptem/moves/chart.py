"""Coordinates for a sparse precision matrix in which its posterior is close to normal."""

import numpy as np

from gptem.arrays import Array, Bools, Floats
from gptem.kernels.log_cholesky import build_factor, pull_back


class Chart:
    """Coordinates x, one for each entry of K's upper triangle, around a matrix `centre`.

    They are linear in the log-Cholesky coordinates θ of K, which take the skew out of a Wishart
    distribution. They also agree with K itself to first order at the centre. So an absent edge
    is just x_ij = 0, and one normal approximation in x serves every graph.
    """

    def __init__(self, centre: Floats) -> None:
        p = len(centre)
        self._upper = i, j = np.triu_indices(p)
        self._identity = np.eye(p, dtype=bool)
        factor = np.linalg.cholesky(centre).T
        self._pivots = np.diag(factor)

        # Coordinate (i, j) of θ changes row i of φ by this much.
        rows = np.where((i == j)[:, None], factor[i], self._pivots[i, None] * np.eye(p)[j])
        derivative = rows[:, i] * factor[i][:, j] + rows[:, j] * factor[i][:, i]
        self._slope = np.linalg.inv(derivative.T)
        self._offset = self._theta(factor) - self._slope @ centre[i, j]

    def free(self, graph: Bools) -> Bools:
        """The coordinates that the graph does not hold at 0."""
        return (graph | self._identity)[self._upper]

    def position(self, precision: Floats, graph: Bools) -> Floats:
        free = self.free(graph)
        theta = self._theta(np.linalg.cholesky(precision).T) - self._offset
        position = np.zeros(len(free))
        position[free] = np.linalg.solve(self._slope[np.ix_(free, free)], theta[free])
        return position

    def factor(self, position: Floats, graph: Bools) -> Floats:
        """φ at a position."""
        matrix = np.zeros(graph.shape)
        matrix[self._upper] = self._offset + self._slope @ position
        build_factor(graph, matrix)
        return matrix

    def precision(self, factor: Floats, graph: Bools) -> Floats:
        return np.where(graph | self._identity, factor.T @ factor, 0.0)

    def log_jacobian(self, factor: Floats, graph: Bools) -> float:
        """log |∂K / ∂x|, over the free entries. The map is triangular."""
        return float(self._powers(graph) @ np.log(np.diag(factor) / self._pivots))

    def gradient(self, factor: Floats, graph: Bools, slope: Floats) -> Floats:
        """The gradient in x of a log density, Jacobian included, from its gradient in K."""
        gradient = 2 * factor @ slope
        pull_back(graph, factor, gradient)
        gradient[self._identity] += self._powers(graph)
        return gradient[self._upper] @ self._slope

    def _powers(self, graph: Bools) -> Array:
        return 2.0 + 2.0 * np.bincount(self._upper[0], graph[self._upper])

    def _theta(self, factor: Array) -> Floats:
        pivots = np.diag(factor)
        return np.where(self._identity, np.log(pivots), factor / pivots[:, None])[self._upper]
