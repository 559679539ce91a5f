"""The posterior of the precision matrices, with latent values integrated out, as a function."""

import math
from typing import Any

import numpy as np

from gptem.arrays import Bools, Floats
from gptem.errors import ModelError, NumericalError
from gptem.kernels.linalg import inverse
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.priors.gwishart import GWishartPrior

_FIRST_WINDOW = 5


class PosteriorShape:
    """Its gradient, and a normal approximation that is fitted during warm-up to guide proposals.

    A *position* lists the upper triangles of K and, if there is one, the residual precision. The
    approximation covers all of those entries, so that it serves every graph. It is kept in the
    `tuning` of the move that uses it.
    """

    def __init__(
        self,
        likelihood: IntegratedBrownianLikelihood,
        priors: tuple[GWishartPrior, ...],
        tuning: dict[str, Any],
    ) -> None:
        if tuple(prior.precision for prior in priors) != likelihood.precisions:
            raise ModelError("Give the prior of K, then that of the residual precision if any.")
        self.likelihood, self.priors, self._tuning = likelihood, priors, tuning
        self.rows, self.columns = np.triu_indices(len(priors[0].rate))
        self._on_diagonal = self.rows == self.columns
        self._multiplicity = np.where(self._on_diagonal, 1.0, 2.0)
        tuning.update(window_sum=np.zeros_like(self.position()), window=0, visits=0)

    def position(self) -> Floats:
        return np.concatenate([p.precision.value[self.rows, self.columns] for p in self.priors])

    def free(self) -> Bools:
        """The entries of a position that the graphs do not hold at 0."""
        graphs = (prior.graph.value[self.rows, self.columns] for prior in self.priors)
        return np.concatenate([edges | self._on_diagonal for edges in graphs])

    def assign(self, position: Floats) -> None:
        for prior, matrix in zip(self.priors, self._matrices(position), strict=True):
            prior.precision.value = matrix

    def gradient(self, position: Floats) -> Floats:
        """The gradient of the log posterior; NaN where a matrix is not positive definite."""
        covariances = [inverse(matrix) for matrix in self._matrices(position)]
        if any(math.isnan(covariance[0, 0]) for covariance in covariances):
            return np.full_like(position, np.nan)
        gradient = []
        for prior, covariance, slope in zip(
            self.priors, covariances, self.likelihood.gradient(covariances), strict=True
        ):
            total = ((prior.delta - 2) * covariance - prior.rate) / 2
            total -= covariance @ slope @ covariance
            gradient.append(self._multiplicity * total[self.rows, self.columns])
        return np.concatenate(gradient)

    def approximation(self) -> tuple[Floats, Floats]:
        """F and h, such that the log posterior is roughly hᵀx − ½ xᵀFx."""
        if "curvature" not in self._tuning:
            self._fit(self.position())
        return self._tuning["curvature"], self._tuning["pull"]

    def learn(self) -> None:
        """Note the current position, and refit at the mean of windows that double in length."""
        tuning = self._tuning
        tuning["window_sum"] = tuning["window_sum"] + self.position()
        tuning["window"] += 1
        tuning["visits"] += 1
        if tuning["window"] >= max(_FIRST_WINDOW, tuning["visits"] / 2):
            self._fit(tuning["window_sum"] / tuning["window"])
            tuning.update(window_sum=0.0 * tuning["window_sum"], window=0)

    def _matrices(self, position: Floats) -> list[Floats]:
        matrices = np.empty((len(self.priors), *self.priors[0].rate.shape))
        entries = position.reshape(len(matrices), -1)
        matrices[:, self.rows, self.columns] = matrices[:, self.columns, self.rows] = entries
        return list(matrices)

    def _fit(self, position: Floats) -> None:
        """Measure the Hessian by differences, and make it negative definite."""
        # Along these axes one complete observation has curvature 1, whatever the correlations.
        size, i, j = len(self.rows), self.rows, self.columns
        axes = np.zeros((len(position), len(position)))
        for k, matrix in enumerate(self._matrices(position)):
            root = np.linalg.cholesky(matrix)
            products = root[i][:, i] * root[j][:, j] + root[i][:, j] * root[j][:, i]
            block = slice(k * size, (k + 1) * size)
            axes[block, block] = products * np.sqrt(self._multiplicity / 2)
        slope, step = self.gradient(position), 1e-4
        changes = [(slope - self.gradient(position + step * axis)) / step for axis in axes.T]
        observations = np.array(changes) @ axes
        if not np.isfinite(observations).all():
            raise NumericalError("the curvature of the posterior is not finite")
        counts, directions = np.linalg.eigh((observations + observations.T) / 2)
        # Even without data, a Wishart matrix is as concentrated as p + 2 observations make it.
        counts = np.maximum(np.abs(counts), len(self.priors[0].rate) + 2)
        root = np.linalg.solve(axes.T, directions) * np.sqrt(counts)
        curvature = root @ root.T
        self._tuning.update(curvature=curvature, pull=slope + curvature @ position)
