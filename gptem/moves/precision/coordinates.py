"""Coordinates for a sparse precision matrix in which its posterior is close to normal."""

import numpy as np

from gptem.arrays import Array, Bools, Floats, Ints
from gptem.kernels.graphs.log_cholesky import build_factor, pull_back

_COLLINEAR_VARIANCE_INFLATION = 5.0


class LogCholeskyCoordinates:
    """Coordinates x, one for each entry of K's upper triangle, around a matrix `centre`.

    They are linear in the log-Cholesky coordinates θ of K, which take the skew out of a Wishart
    distribution. They also agree with K itself to first order at the centre. So an absent edge is
    just x_ij = 0, and one normal approximation serves every graph.

    `evidence` ranks the traits by how much the data say about them.
    """

    def __init__(self, centre: Floats, evidence: Floats) -> None:
        order = _elimination_order(centre, evidence)
        p, rank = len(centre), np.argsort(order)
        self._entries = np.triu_indices(p)
        self._sorted, self._unsorted = np.ix_(order, order), np.ix_(rank, rank)
        self._cells = i, j = tuple(np.sort(rank[np.array(self._entries)], axis=0))
        self._identity = np.eye(p, dtype=bool)
        factor = self._cholesky(centre)
        self._pivots = np.diag(factor)

        # `rows` holds the derivative of row i of φ in each coordinate (i, j) of θ.
        rows = np.where((i == j)[:, None], factor[i], self._pivots[i, None] * np.eye(p)[j])
        derivative = rows[:, i] * factor[i][:, j] + rows[:, j] * factor[i][:, i]
        self._inverse_slope = derivative.T.copy()
        self._slope = np.linalg.inv(derivative.T)
        self._offset = self._theta(factor) - self._slope @ centre[self._entries]

    def as_arrays(self) -> tuple[Ints, Ints, Floats, Floats, Floats, Floats]:
        """The coordinates as the last fields of an `Approximation`."""
        order, cells = self._sorted[0].ravel(), np.column_stack(self._cells)
        return order, cells, self._offset, self._slope, self._inverse_slope, np.log(self._pivots)

    def free(self, graph: Bools) -> Bools:
        """The coordinates that the graph does not hold at 0."""
        return (graph | self._identity)[self._entries]

    def position(self, precision: Floats, graph: Bools) -> Floats:
        free = self.free(graph)
        theta = self._theta(self._cholesky(precision)) - self._offset
        position = np.zeros(len(free))
        position[free] = np.linalg.solve(self._slope[np.ix_(free, free)], theta[free])
        return position

    def factor(self, position: Floats, graph: Bools) -> Floats:
        """Return the Cholesky factor φ of K at a position. The methods below take this factor."""
        matrix = np.zeros(graph.shape)
        matrix[self._cells] = self._offset + self._slope @ position
        build_factor(graph[self._sorted], matrix)
        return matrix

    def precision(self, factor: Floats, graph: Bools) -> Floats:
        return np.where(graph | self._identity, (factor.T @ factor)[self._unsorted], 0.0)

    def log_jacobian(self, factor: Floats, graph: Bools) -> float:
        """Return log |∂K / ∂x| over the free entries. The map is triangular, so this is a sum."""
        return float(self._powers(graph) @ np.log(factor.diagonal() / self._pivots))

    def gradient(self, factor: Floats, graph: Bools, slope: Floats) -> Floats:
        """Turn a log density's gradient in K, `slope`, into its gradient in x with the Jacobian."""
        gradient = 2 * factor @ slope[self._sorted]
        pull_back(graph[self._sorted], factor, gradient)
        gradient[self._identity] += self._powers(graph)
        return gradient[self._cells] @ self._slope

    def _powers(self, graph: Bools) -> Array:
        return 2.0 + 2.0 * np.bincount(self._cells[0], graph[self._entries])

    def _cholesky(self, precision: Floats) -> Array:
        return np.linalg.cholesky(precision[self._sorted]).T

    def _theta(self, factor: Array) -> Floats:
        pivots = np.diag(factor)
        return np.where(self._identity, np.log(pivots), factor / pivots[:, None])[self._cells]


def _elimination_order(precision: Floats, evidence: Floats) -> Ints:
    """Choose the order of the traits in φ, each row of which regresses a trait on the later ones.

    Traits that the others nearly determine go first, which leaves no collinear regressors. The
    worst measured traits come next, which keeps their uncertainty out of the other rows.
    """
    covariance, rest = np.linalg.inv(precision), list(np.argsort(evidence))
    first: list[int] = []
    while True:
        block = covariance[np.ix_(rest, rest)]
        inflation = np.diag(block) * np.diag(np.linalg.inv(block))
        if inflation.max() < _COLLINEAR_VARIANCE_INFLATION:
            return np.array(first + rest)
        first.append(rest.pop(inflation.argmax()))
