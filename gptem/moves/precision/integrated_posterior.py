"""The posterior of the precision matrices, with latent values integrated out, as a function."""

from typing import Any

import numpy as np

from gptem.arrays import Bools, Floats, frozen
from gptem.errors import ModelError, NumericalError
from gptem.kernels.graphs.guided_flips import Approximation
from gptem.kernels.numerics.linalg import inverse
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.moves.precision.coordinates import LogCholeskyCoordinates
from gptem.priors.gwishart import GWishartPrior

_FIRST_WINDOW = 5


class IntegratedPosterior:
    """The posterior of the precision matrices, with its gradient and a normal approximation.

    The approximation is fitted during warm-up to guide proposals, and is kept in the `tuning` of
    the move that uses it. A *position* lists the `LogCholeskyCoordinates` of each K and then, if
    there is one, of the residual precision.
    """

    def __init__(
        self,
        likelihood: IntegratedBrownianLikelihood,
        priors: tuple[GWishartPrior, ...],
        tuning: dict[str, Any],
    ) -> None:
        if tuple(prior.precision for prior in priors) != likelihood.precisions:
            raise ModelError(
                "Give the prior of each K, then that of the residual precision if any."
            )
        self.likelihood, self.priors, self._tuning = likelihood, priors, tuning
        self.rows, self.columns = np.triu_indices(len(priors[0].rate))
        self._centres: Floats | None = None
        self._coordinates: list[LogCholeskyCoordinates] = []
        tuning.update(window_sum=np.zeros_like(self._matrices()), window=0, visits=0)

    def approximation(self) -> tuple[Floats, Floats]:
        """Return F and h, such that the log posterior at position x is roughly hᵀx − ½ xᵀFx."""
        self._ready()
        return self._tuning["curvature"], self._tuning["pull"]

    def approximation_for(self, place: int) -> Approximation:
        """The approximation, as the kernels that change the graph of one matrix take it."""
        curvature, pull = self.approximation()
        start, coordinates = place * len(self.rows), self._ready()[place]
        return Approximation(curvature, pull, start, *coordinates.as_arrays())

    def free(self) -> Bools:
        """The entries of a position that the graphs do not hold at 0."""
        pairs = zip(self._ready(), self._graphs(), strict=True)
        return np.concatenate([system.free(graph) for system, graph in pairs])

    def position(self) -> tuple[Floats, float]:
        """The current position, and the log Jacobian there."""
        triples = zip(self._ready(), self._matrices(), self._graphs(), strict=True)
        position = np.concatenate([system.position(k, graph) for system, k, graph in triples])
        return position, _log_jacobian(self._factors(position, self._graphs()))

    def assign(self, position: Floats) -> float:
        """Set the matrices to a position, and return the log Jacobian there."""
        factors = self._factors(position, self._graphs())
        for prior, (system, factor, graph) in zip(self.priors, factors, strict=True):
            prior.precision.value = system.precision(factor, graph)
        return _log_jacobian(factors)

    def gradient(self, position: Floats, graphs: list[Bools] | None = None) -> Floats:
        """Return the gradient of the log posterior, or NaN if the position is too extreme."""
        factors = self._factors(position, graphs or self._graphs())
        covariances = [inverse(system.precision(phi, graph)) for system, phi, graph in factors]
        if not np.isfinite(covariances).all():
            return np.full_like(position, np.nan)
        try:
            slopes = self.likelihood.gradient(covariances)
        except NumericalError:  # a trajectory has run off to a singular covariance
            return np.full_like(position, np.nan)
        gradient = []
        for prior, (system, factor, graph), covariance, slope in zip(
            self.priors, factors, covariances, slopes, strict=True
        ):
            total = ((prior.delta - 2) * covariance - prior.rate) / 2
            gradient.append(system.gradient(factor, graph, total - covariance @ slope @ covariance))
        return np.concatenate(gradient)

    def learn(self) -> None:
        """Add the current matrices to a window of draws, and refit when the window is full.

        The approximation is fitted at the window's mean. The windows double in length.
        """
        tuning = self._tuning
        tuning["window_sum"] = tuning["window_sum"] + self._matrices()
        tuning["window"] += 1
        tuning["visits"] += 1
        if tuning["window"] >= max(_FIRST_WINDOW, tuning["visits"] / 2):
            self._fit(tuning["window_sum"] / tuning["window"])
            tuning.update(window_sum=0.0 * tuning["window_sum"], window=0)

    def _matrices(self) -> Floats:
        return np.array([prior.precision.value for prior in self.priors])

    def _graphs(self) -> list[Bools]:
        return [prior.graph.value for prior in self.priors]

    def _ready(self) -> list[LogCholeskyCoordinates]:
        """Return each matrix's coordinates, after fitting the approximation if there is none."""
        if "centres" not in self._tuning:
            self._fit(self._matrices())
        if self._centres is not self._tuning["centres"]:  # refitted, or restored from a checkpoint
            self._centres = self._tuning["centres"]
            self._coordinates = self._coordinates_at(self._tuning["centres"])
        return self._coordinates

    def _coordinates_at(self, centres: Floats) -> list[LogCholeskyCoordinates]:
        variances = np.diagonal(np.linalg.inv(centres), axis1=1, axis2=2)
        shares = variances / variances.sum(axis=0)
        evidence = np.sum(~np.isnan(self.likelihood.values), axis=0) * shares
        return [LogCholeskyCoordinates(*pair) for pair in zip(centres, evidence, strict=True)]

    def _factors(
        self, position: Floats, graphs: list[Bools]
    ) -> list[tuple[LogCholeskyCoordinates, Floats, Bools]]:
        triples = zip(self._ready(), position.reshape(len(graphs), -1), graphs, strict=True)
        return [(system, system.factor(part, graph), graph) for system, part, graph in triples]

    def _fit(self, centres: Floats) -> None:
        """Fit the normal approximation around `centres`.

        The Hessian is measured by finite differences, and then made negative definite.
        """
        self._tuning["centres"] = centres
        size, i, j, p = len(self.rows), self.rows, self.columns, len(centres[0])
        complete = frozen(1 - np.eye(p), bool)
        graphs = [complete if k.graph.parameters else k.graph.value for k in self.priors]
        position = centres[:, i, j].ravel()

        # Along these axes one complete observation has curvature 1, whatever the correlations.
        axes = np.zeros((len(position), len(position)))
        for k, root in enumerate(np.linalg.cholesky(centres)):
            products = root[i][:, i] * root[j][:, j] + root[i][:, j] * root[j][:, i]
            block = slice(k * size, (k + 1) * size)
            axes[block, block] = products * np.where(i == j, 0.5**0.5, 1.0)
        slope, step = self.gradient(position, graphs), 1e-4
        changes = [slope - self.gradient(position + step * axis, graphs) for axis in axes.T]
        observations = np.array(changes) @ axes / step
        if not np.isfinite(observations).all():
            raise NumericalError("the curvature of the posterior is not finite")

        counts, directions = np.linalg.eigh((observations + observations.T) / 2)
        # Even without data, a Wishart matrix is as concentrated as p + 2 observations make it.
        root = np.linalg.solve(axes.T, directions) * np.sqrt(np.maximum(np.abs(counts), p + 2))
        curvature = root @ root.T
        self._tuning.update(curvature=curvature, pull=slope + curvature @ position)


def _log_jacobian(factors: list[tuple[LogCholeskyCoordinates, Floats, Bools]]) -> float:
    return sum(system.log_jacobian(factor, graph) for system, factor, graph in factors)
