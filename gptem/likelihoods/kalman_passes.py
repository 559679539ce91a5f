"""The Kalman passes over one tree and one pattern of gaps, together with their working arrays."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.data.tree_view import TreeView
from gptem.errors import NumericalError
from gptem.kernels.numerics.vector_rows import padded
from gptem.kernels.traits import kalman
from gptem.kernels.traits.kalman_plan import BRANCH, N_NEW, N_SENT, plan_passes


class Passes:
    """Runs the Kalman passes for one pattern of observed cells, on one tree at a time.

    Call `set_model`, then `up` or `gathered`, and then at most one of the methods that pass down
    the tree: `gradients`, `scores`, `scores_with_variances` and `conditional_means`.

    Results that have an entry for each node, and then for each row of data, are views that the next
    call overwrites.
    """

    def __init__(self, tree: TreeView, row_taxon: Ints, seen: Bools, n_groups: int = 1) -> None:
        self._rows, self._p = (row_taxon, seen), seen.shape[1]
        self._covariances, self._n_matrices = padded(n_groups + 1, self._p, self._p), 0
        self._branches = tree.length, tree.retention, tree.groups
        self._make_plan(tree)
        self._make_room()

    def follow(self, tree: TreeView) -> None:
        """Plan the passes anew if `tree` has another shape. The arrays stay, if they still fit."""
        pairs = (self._parent, tree.parent), (self._order, tree.order)
        if all(old is new or np.array_equal(old, new) for old, new in pairs):
            return
        self._make_plan(tree)
        has_room = kalman.count_messages(self._plan) <= len(self._work.mean)
        if has_room and len(self._plan.above) == len(self._scores):
            self._scores.fill(0.0)  # a pass down leaves out the nodes with no data below them
        else:
            self._make_room()

    def _make_plan(self, tree: TreeView) -> None:
        self._parent, self._order = tree.parent, tree.order
        self._plan = plan_passes(tree.parent, tree.order, *self._rows)

    def _make_room(self) -> None:
        self._work = kalman.new_messages(self._plan, len(self._parent), int(self._rows[1].sum()))
        self._scores, self._values = padded(2, len(self._plan.above), self._p)
        self._noise = np.empty((len(self._plan.above), self._p))

    def set_model(self, tree: TreeView, lengths: Floats, covariances: list[Floats]) -> None:
        """Set the branches and the `covariances`: each K⁻¹ and, if there is a residual, Γ⁻¹."""
        self._branches, self._n_matrices = (lengths, tree.retention, tree.groups), len(covariances)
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
        gradients = self._new_matrices()
        self._down(gradients, self._covariances[:0])
        return list(gradients[: self._n_matrices, :, : self._p])

    def scores(self) -> Floats:
        """Return the gradient of the log density in the mean change along each branch."""
        self._down(self._covariances[:0], self._covariances[:0])
        return self._scores[:, : self._p]

    def scores_with_variances(self, n_tips: int) -> tuple[Floats, Floats]:
        """Return the `scores`, and the variance of each tip's, on the traits that it has."""
        variances = padded(n_tips, self._p, self._p)
        self._down(self._new_matrices(), variances)
        return self._scores[:, : self._p], variances[:, :, : self._p]

    def log_densities_within(self, n_tips: int) -> Floats:
        """Return, for each tip, the log density of the differences among its rows."""
        steps, work = self._plan.steps, self._work
        branches = np.repeat(steps[:, BRANCH], steps[:, N_SENT] - steps[:, N_NEW])
        is_row = branches >= len(self._parent)
        terms = np.log(work.inverse_sd[is_row]) - 0.5 * work.innovation[is_row] ** 2
        tips = self._plan.above[branches[is_row]]
        return np.bincount(tips, terms - 0.5 * math.log(math.tau), n_tips).astype(float)

    def conditional_means(self) -> Floats:
        """Return the mean of each node and each row, given the observed cells."""
        self.scores()
        return self._descend(self._branches[0], self._scores, self._covariances)

    def simulate(self, fill_normal: Callable[[Floats], None]) -> Floats:
        """Draw values for all nodes and rows from the model. No pass up is needed first."""
        roots, p, n = self._new_matrices(), self._p, self._n_matrices
        roots[:n, :, :p] = np.linalg.cholesky(self._covariances[:n, :, :p], upper=True)
        fill_normal(self._noise[: None if self._has_residual else len(self._parent)])
        return self._descend(np.sqrt(self._branches[0]), self._noise, roots)

    @property
    def _has_residual(self) -> bool:
        return self._n_matrices == len(self._covariances)

    def _down(self, gradients: Floats, variances: Floats) -> None:
        results = self._scores, gradients, variances
        kalman.pass_down(self._plan, *self._branches, self._work, *results)

    def _new_matrices(self) -> Floats:
        return padded(len(self._covariances), self._p, self._p)

    def _descend(self, weights: Floats, vectors: Floats, matrices: Floats) -> Floats:
        changes = weights, *self._branches[1:], vectors, matrices, self._has_residual
        kalman.descend(self._plan, *changes, self._work, self._values)
        return self._values[:, : self._p]
