"""The Kalman passes over one tree and one pattern of gaps, together with their working arrays."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.errors import NumericalError
from gptem.kernels.numerics.vector_rows import padded
from gptem.kernels.traits import kalman
from gptem.kernels.traits.kalman_plan import N_NEW, N_SENT, plan_passes
from gptem.likelihoods.branches import Branches


class Passes:
    """Runs the Kalman passes for one shape of tree and one pattern of observed cells.

    Call `set_model`, then `up` or `gathered`, and then at most one of the methods that pass down
    the tree: `gradients`, `scores` and `conditional_means`.

    Results that have an entry for each node, and then for each row of data, are views that the next
    call overwrites.
    """

    def __init__(self, tree: Branches, row_taxon: Ints, seen: Bools) -> None:
        self._parent, self._order, self._p = tree.parent, tree.order, seen.shape[1]
        self._plan = plan_passes(tree.parent, tree.order, row_taxon, seen)
        self._work = kalman.new_messages(self._plan, len(tree.parent), int(seen.sum()))
        self._scores, self._values = padded(2, len(self._plan.above), self._p)
        self._noise = np.empty((len(self._plan.above), self._p))
        self._covariances, self._n_matrices = padded(2, self._p, self._p), 0
        self._branches = np.empty(0), np.empty(0)

    def fits(self, tree: Branches) -> bool:
        """Whether `tree` has the shape that these passes were planned for."""
        pairs = (self._parent, tree.parent), (self._order, tree.order)
        return all(old is new or np.array_equal(old, new) for old, new in pairs)

    def set_model(self, lengths: Floats, retention: Floats, covariances: list[Floats]) -> None:
        """Set the branches and the `covariances`: K⁻¹ and, if there is a residual, Γ⁻¹."""
        self._branches, self._n_matrices = (lengths, retention), len(covariances)
        self._covariances[: len(covariances), :, : self._p] = covariances

    def up(self, values: Floats, error_variances: Floats) -> float:
        """Return the log density of the observed cells, or NaN if their covariance is singular."""
        data = values, error_variances, self._covariances
        return kalman.pass_up(self._plan, *self._branches, *data, self._work)

    def gathered(self, values: Floats, error_variances: Floats) -> Self:
        """Run `up` to prepare for a pass down, and return self. Refuse a singular covariance."""
        if math.isnan(self.up(values, error_variances)):
            raise NumericalError("the covariance of the observed cells is singular")
        return self

    def innovations(self) -> tuple[Floats, Floats, Ints]:
        """Return the standardized differences from `up`, their raw variances, and their rows."""
        steps = self._plan.steps
        rows = np.repeat(self._plan.rows[: len(steps)], steps[:, N_SENT] - steps[:, N_NEW], axis=0)
        return self._work.innovation.copy(), self._work.inverse_sd**-2, rows

    def gradients(self) -> list[Floats]:
        """Return the gradient of the log density in each of the covariances."""
        gradients = padded(2, self._p, self._p)
        kalman.pass_down(self._plan, *self._branches, self._work, self._scores, gradients)
        return list(gradients[: self._n_matrices, :, : self._p])

    def scores(self) -> Floats:
        """Return the gradient of the log density in the mean change along each branch."""
        no_gradients = self._covariances[:0]
        kalman.pass_down(self._plan, *self._branches, self._work, self._scores, no_gradients)
        return self._scores[:, : self._p]

    def conditional_means(self) -> Floats:
        """Return the mean of each node and each row, given the observed cells."""
        self.scores()
        return self._descend(self._branches[0], self._scores, self._covariances)

    def simulate(self, fill_normal: Callable[[Floats], None]) -> Floats:
        """Draw values for all nodes and rows from the model. No pass up is needed first."""
        roots, p, n = padded(2, self._p, self._p), self._p, self._n_matrices
        roots[:n, :, :p] = np.linalg.cholesky(self._covariances[:n, :, :p], upper=True)
        fill_normal(self._noise[: None if n > 1 else len(self._parent)])
        return self._descend(np.sqrt(self._branches[0]), self._noise, roots)

    def _descend(self, weights: Floats, vectors: Floats, matrices: Floats) -> Floats:
        changes = weights, self._branches[1], vectors, matrices[: self._n_matrices]
        kalman.descend(self._plan, *changes, self._work, self._values)
        return self._values[:, : self._p]
