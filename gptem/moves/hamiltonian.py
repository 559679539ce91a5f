"""Hamiltonian Monte Carlo on the precision matrices, with all latent values integrated out."""

import math

import numpy as np

from gptem.arrays import Floats
from gptem.core import MetropolisMove
from gptem.errors import ModelError, NumericalError
from gptem.kernels.linalg import inverse
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.priors.gwishart import GWishartPrior

# In units of the posterior's spread, a quarter turn leads to an independent point.
_QUARTER_TURN = math.pi / 2
_MAX_LEAPS = 24
_FIRST_METRIC_UPDATE = 5


class HamiltonianPrecisions(MetropolisMove):
    """Moves the free entries of K, and of the residual precision, along the gradient.

    Where much is missing or noisy, Gibbs steps crawl, because the imputed values pin the
    precisions down far more than the data do. This move never looks at them.

    Target: the precisions given their graphs and the observed cells. Leapfrog steps preserve
    volume and are reversible, so the log Hastings ratio is the loss of kinetic energy (Neal
    2011). The mass matrix is the posterior's curvature, measured during warm-up over all
    entries, so that its submatrices serve every graph.
    """

    target_acceptance = 0.75
    max_step_size = 1.5

    def __init__(self, likelihood: IntegratedBrownianLikelihood, *priors: GWishartPrior) -> None:
        if tuple(prior.precision for prior in priors) != likelihood.precisions:
            raise ModelError("Give the prior of K, then that of the residual precision if any.")
        super().__init__(*(prior.precision for prior in priors), step_size=0.2)
        self.likelihood, self.priors = likelihood, priors
        p = len(priors[0].rate)
        self._rows, self._columns = np.triu_indices(p)
        self._multiplicity = np.where(self._rows == self._columns, 1.0, 2.0)
        self.tuning.update(position_sum=np.zeros_like(self._position()), positions=0)

    def propose(self, rng: np.random.Generator) -> float:
        if "mass" not in self.tuning:
            self.tuning["mass"] = self._curvature(self._position())
        on_diagonal = self._rows == self._columns
        free = np.concatenate(
            [prior.graph.value[self._rows, self._columns] | on_diagonal for prior in self.priors]
        )
        # With these axes the mass matrix is the identity.
        axes = np.zeros((len(free), free.sum()))
        axes[free] = np.linalg.inv(np.linalg.cholesky(self.tuning["mass"][np.ix_(free, free)])).T

        step = self.step_size * (0.6 + 0.6 * rng.random())
        leaps = min(math.ceil(_QUARTER_TURN * (0.6 + 0.6 * rng.random()) / step), _MAX_LEAPS)
        position, initial = self._position(), rng.standard_normal(axes.shape[1])
        momentum = initial + 0.5 * step * self._gradient(position) @ axes
        for remaining in reversed(range(leaps)):
            position = position + step * axes @ momentum
            momentum += (step if remaining else 0.5 * step) * self._gradient(position) @ axes
            if np.isnan(momentum[0]):
                return -math.inf
        for parameter, matrix in zip(self.parameters, self._matrices(position), strict=True):
            parameter.value = matrix
        return 0.5 * (initial @ initial - momentum @ momentum)

    def tune(self, acceptance: float) -> None:
        """Also measure the curvature again, at the mean of ever longer windows."""
        super().tune(acceptance)
        tuning = self.tuning
        tuning["position_sum"] = tuning["position_sum"] + self._position()
        tuning["positions"] += 1
        if tuning["positions"] >= max(_FIRST_METRIC_UPDATE, tuning["adjustments"] / 2):
            tuning["mass"] = self._curvature(tuning["position_sum"] / tuning["positions"])
            tuning.update(position_sum=0.0 * tuning["position_sum"], positions=0)

    def _position(self) -> Floats:
        return np.concatenate([p.value[self._rows, self._columns] for p in self.parameters])

    def _matrices(self, position: Floats) -> list[Floats]:
        matrices = np.empty((len(self.priors), *self.priors[0].rate.shape))
        entries = position.reshape(len(matrices), -1)
        matrices[:, self._rows, self._columns] = matrices[:, self._columns, self._rows] = entries
        return list(matrices)

    def _gradient(self, position: Floats) -> Floats:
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
            gradient.append(self._multiplicity * total[self._rows, self._columns])
        return np.concatenate(gradient)

    def _curvature(self, position: Floats) -> Floats:
        """Minus the Hessian, by differences, made positive definite."""
        # Along these axes one complete observation has curvature 1, whatever the correlations.
        size, i, j = len(self._rows), self._rows, self._columns
        axes = np.zeros((len(position), len(position)))
        for k, matrix in enumerate(self._matrices(position)):
            root = np.linalg.cholesky(matrix)
            products = root[i][:, i] * root[j][:, j] + root[i][:, j] * root[j][:, i]
            block = slice(k * size, (k + 1) * size)
            axes[block, block] = products * np.sqrt(self._multiplicity / 2)
        centre, step = self._gradient(position), 1e-4
        hessian = [(centre - self._gradient(position + step * axis)) / step for axis in axes.T]
        observations = np.array(hessian) @ axes
        if not np.isfinite(observations).all():
            raise NumericalError("the curvature of the posterior is not finite")
        counts, directions = np.linalg.eigh((observations + observations.T) / 2)
        # Even without data, a Wishart matrix is as concentrated as p observations make it.
        counts = np.maximum(np.abs(counts), len(self.priors[0].rate) + 2)
        root = np.linalg.solve(axes.T, directions) * np.sqrt(counts)
        return root @ root.T
