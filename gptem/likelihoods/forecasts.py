"""What all the other taxa forecast for each one, from one pass up the tree and one down.

Let λ be the score of a tip, and Λ its variance. Given all other taxa, the tip's data lie Λ⁻¹λ from
their mean, with the covariance Λ⁻¹ (Sundararajan and Keerthi 2001).
"""

import math
from collections.abc import Iterator

import numpy as np

from gptem.arrays import Array, Bools, Floats, Ints
from gptem.kernels.traits.own_parts import Forecasts
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.likelihoods.painted_tree import PaintedBranches


class Forecaster:
    """Follows a `likelihood`, whose values at these `rows` and `columns` are latent."""

    def __init__(self, likelihood: IntegratedBrownianLikelihood, rows: Ints, columns: Ints) -> None:
        self.likelihood, self.rows, self.columns = likelihood, rows, columns
        self.n_tips, row_taxon = likelihood.tree.value.n_tips, likelihood.row_taxon
        self._taxa = row_taxon[rows]
        self._starts = np.searchsorted(self._taxa, np.arange(self.n_tips + 1))
        self._first_rows = np.searchsorted(row_taxon, np.arange(self.n_tips + 1))
        self._is_seen = ~np.isnan(likelihood.values)
        self._has = np.logical_or.reduceat(self._is_seen, self._first_rows[:-1])
        self._with_repeats = np.flatnonzero(
            (np.diff(self._first_rows) > 1) & (np.diff(self._starts) > 0)
        )

    def forecast(self, with_shares: bool) -> tuple[Floats, Forecasts]:
        """Each taxon's constant, and the rest of its density. Only rates need the shares."""
        passes = self.likelihood._gathered()
        within = passes.log_densities_within(self.n_tips)
        scores, precisions = passes.scores_with_variances(self.n_tips)
        row_scores = scores[-len(self._is_seen) :]
        scores = np.where(self._has, scores[: self.n_tips], 0.0)
        roots = np.linalg.cholesky(_only(self._has, precisions))
        constants = within + np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        constants -= 0.5 * math.log(math.tau) * self._has.sum(axis=1)
        share = np.zeros(scores.shape)
        if with_shares:
            own = self._own_covariances() * (self._has[:, None] & self._has[:, :, None])
            share, axes = np.linalg.eigh(roots.mT @ own @ roots)
            roots = roots @ axes
        miss: Array = np.linalg.solve(roots, scores[:, :, None])[:, :, 0]

        pull: Array = roots[self._taxa, self.columns]
        slope = np.zeros(len(self.rows))
        bend = np.zeros((len(self.rows), np.diff(self._starts).max()))
        for taxon, own_cells, gains, bends in self._pooled_rows():
            pull[own_cells], bend[own_cells, : len(bends)] = gains @ roots[taxon], bends
            cells = self.rows[own_cells], self.columns[own_cells]
            slope[own_cells] = row_scores[cells] - gains @ scores[taxon]
        current = self.likelihood.values[self.rows, self.columns]
        miss, share = np.ascontiguousarray(miss, float), share.clip(0, 1)
        return constants, Forecasts(miss, share, self._starts, current, pull, slope, bend)

    def _own_covariances(self) -> Floats:
        """What evolves on the branch to each tip."""
        likelihood, tree = self.likelihood, self.likelihood.tree.value
        rates = np.linalg.inv([node.value for node in likelihood.evolved_precisions])
        variances = likelihood.diffusion.variances(tree)
        if not isinstance(tree, PaintedBranches):
            return variances[: self.n_tips, None, None] * rates
        spans = np.zeros((len(variances), len(rates)))
        np.add.at(spans, (tree.segments.branch, tree.groups), variances)
        return np.tensordot(spans[: self.n_tips], rates, 1)

    def _pooled_rows(self) -> Iterator[tuple[int, slice, Floats, Floats]]:
        """Each taxon with several rows, the places of any latent values, and two matrices on those.

        The first has their weights in the best estimate of the tip. The second is their precision
        in the differences among the rows.
        """
        if not len(self._with_repeats):
            return
        likelihood, p = self.likelihood, self._has.shape[1]
        assert likelihood.residual_precision is not None
        noise = np.linalg.inv(likelihood.residual_precision.value)
        noise = noise + likelihood.standard_errors[:, None] ** 2 * np.eye(p)
        weights = np.linalg.inv(_only(self._is_seen, noise)) * self._is_seen[:, None]
        pooled = np.linalg.inv(_only(self._has, np.add.reduceat(weights, self._first_rows[:-1])))
        for taxon in self._with_repeats.tolist():
            own = slice(*self._starts[taxon : taxon + 2])
            rows, columns = self.rows[own], self.columns[own]
            of_cells = weights[rows, columns]
            gains = of_cells @ pooled[taxon]
            yield (
                taxon,
                own,
                gains,
                of_cells[:, columns] * (rows == rows[:, None]) - gains @ of_cells.T,
            )


def _only(has: Bools, matrices: Floats) -> Floats:
    """The matrices, with the identity's entries for the traits that each lacks."""
    return np.where(has[:, None] & has[:, :, None], matrices, np.eye(has.shape[1]))
