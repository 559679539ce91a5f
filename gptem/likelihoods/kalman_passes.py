"""The Kalman passes over one tree and one pattern of gaps, with the room that they work in."""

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
    """Call `set_model`, then `up` or `gathered`, then at most one method that goes down.

    Arrays with a line for each node, and then for each row, are overwritten by the next call.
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
        pairs = (self._parent, tree.parent), (self._order, tree.order)
        return all(old is new or np.array_equal(old, new) for old, new in pairs)

    def set_model(self, lengths: Floats, retention: Floats, covariances: list[Floats]) -> None:
        """`covariances` are K⁻¹ and, if there is one, Γ⁻¹."""
        self._branches, self._n_matrices = (lengths, retention), len(covariances)
        self._covariances[: len(covariances), :, : self._p] = covariances

    def up(self, values: Floats, error_variances: Floats) -> float:
        """The log density of the observed cells; NaN if their covariance is singular."""
        data = values, error_variances, self._covariances
        return kalman.pass_up(self._plan, *self._branches, *data, self._work)

    def gathered(self, values: Floats, error_variances: Floats) -> Self:
        """Go `up` in order to go down, which a singular covariance does not allow."""
        if math.isnan(self.up(values, error_variances)):
            raise NumericalError("the covariance of the observed cells is singular")
        return self

    def innovations(self) -> tuple[Floats, Floats, Ints]:
        steps = self._plan.steps
        rows = np.repeat(self._plan.rows[: len(steps)], steps[:, N_SENT] - steps[:, N_NEW], axis=0)
        return self._work.innovation.copy(), self._work.sharpness**-2, rows

    def gradients(self) -> list[Floats]:
        gradients = padded(2, self._p, self._p)
        kalman.pass_down(self._plan, *self._branches, self._work, self._scores, gradients)
        return list(gradients[: self._n_matrices, :, : self._p])

    def scores(self) -> Floats:
        no_gradients = self._covariances[:0]
        kalman.pass_down(self._plan, *self._branches, self._work, self._scores, no_gradients)
        return self._scores[:, : self._p]

    def conditional_means(self) -> Floats:
        self.scores()
        return self._descend(self._branches[0], self._scores, self._covariances)

    def simulate(self, fill_normal: Callable[[Floats], None]) -> Floats:
        """Values from the model, which needs no pass up."""
        roots, p, n = padded(2, self._p, self._p), self._p, self._n_matrices
        roots[:n, :, :p] = np.linalg.cholesky(self._covariances[:n, :, :p], upper=True)
        fill_normal(self._noise[: None if n > 1 else len(self._parent)])
        return self._descend(np.sqrt(self._branches[0]), self._noise, roots)

    def _descend(self, weights: Floats, vectors: Floats, matrices: Floats) -> Floats:
        changes = weights, self._branches[1], vectors, matrices[: self._n_matrices]
        kalman.descend(self._plan, *changes, self._work, self._values)
        return self._values[:, : self._p]
