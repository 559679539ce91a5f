"""How a sample of trees was used, and how much the choice of tree matters."""

from functools import cached_property

import numpy as np

from gptem.arrays import Array, Floats, Ints
from gptem.runs.tour import KEPT_DRAWS

_FEWEST_REVISITS = 10


class SampleEstimates:
    """`index` is the place of each draw's tree among `n_trees`, shaped (chain, draw)."""

    def __init__(self, index: Ints, n_trees: int, is_equal: bool) -> None:
        self.index, self.n_trees, self.is_equal = index, n_trees, is_equal
        self.weights = np.bincount(index.ravel(), minlength=n_trees) / index.size
        self.n_used = int(np.count_nonzero(self.weights))
        self.effective_number = float(1 / np.sum(self.weights**2))
        """How many trees of equal weight would be as diverse as the draws' trees."""

    @property
    def has_collapsed(self) -> bool:
        """Whether the traits' likelihood has left very few of the trees."""
        return not self.is_equal and self.effective_number < np.clip(self.n_trees / 4, 1.5, 10)

    def share_of_variance(self, draws: Array) -> Floats:
        """For each quantity, the share of its variance that lies between the trees' own means.

        Two visits to one tree have nothing else in common, so their covariance is that variance,
        free of Monte Carlo error and autocorrelation. It is NaN if few trees were visited twice.
        """
        means, trees = self._visit_means(draws).reshape(-1, draws.shape[2]), self._visited.ravel()
        visits = np.bincount(trees, minlength=self.n_trees)
        if np.sum(np.maximum(visits - 1, 0)) < _FEWEST_REVISITS:
            return np.full(draws.shape[2], np.nan)
        sums, squares = np.zeros((2, self.n_trees, draws.shape[2]))
        np.add.at(sums, trees, means)
        np.add.at(squares, trees, means**2)
        n_pairs = (visits * (visits - 1))[visits > 1, None]
        between = np.mean((sums**2 - squares)[visits > 1] / n_pairs, axis=0)
        return np.clip(between / _variance(draws), 0, 1)

    def memory(self, draws: Array) -> Floats:
        """For each quantity, the correlation of a visit's draws with those of the visit before.

        If the chains settle on each tree, that is 0 within Monte Carlo error, or below it.
        """
        means = self._visit_means(draws)
        return np.mean(means[:, 1:] * means[:, :-1], axis=(0, 1)) / _variance(draws)

    @property
    def n_visits(self) -> int:
        return self._visited.size

    @cached_property
    def _visited(self) -> Ints:
        """The tree of each visit that was finished."""
        return self.index[:, KEPT_DRAWS - 1 :: KEPT_DRAWS]

    def _visit_means(self, draws: Array) -> Floats:
        """Each visit's mean less that of all draws, shaped (chain, visit, quantity)."""
        whole = draws[:, : self._visited.shape[1] * KEPT_DRAWS]
        by_visit = whole.reshape(*self._visited.shape, KEPT_DRAWS, draws.shape[2])
        return by_visit.mean(axis=2) - draws.mean(axis=(0, 1))


def _variance(draws: Array) -> Floats:
    variance = draws.var(axis=(0, 1))
    return np.where(variance > 0, variance, np.nan)
