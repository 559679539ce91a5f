"""Moves on the diagonal D of a G-Wishart prior."""

import math

import numpy as np

from gptem.core import GibbsMove
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.kernels.graphs.learned_rate import draw_diagonal
from gptem.kernels.numerics.random import new_stream
from gptem.likelihoods.latent import LatentTraits
from gptem.moves.steps import pick
from gptem.priors.distributions import LogUniform
from gptem.priors.gwishart import LearnedRatePrior
from gptem.priors.scalar import ScalarPrior

# Of a step in the logarithm of a variance, whose posterior may be narrow or span many decades.
_SMALLEST_STEP, _LARGEST_STEP = 0.15, 8.0


class RateGibbs(GibbsMove):
    """Updates each d_j given K and the graph.

    Target: Gamma((δ + degree of j) / 2, rate K_jj / 2), within the bounds of the log-uniform
    `hyperprior`. No ratio: each is a slice step (Neal 2003), and they are independent.

    Args:
        prior: The prior of K, whose diagonal D moves.
        hyperprior: The prior of that diagonal, whose distribution is `LogUniform`.
    """

    description = "slice sampling of the prior's scales (Neal 2003)"
    reversible = True

    def __init__(self, prior: LearnedRatePrior, hyperprior: ScalarPrior) -> None:
        self.prior, self.bounds = prior, learned_bounds(prior, hyperprior)
        super().__init__(prior.diagonal, accounts_for=(prior, hyperprior))

    def update(self, rng: np.random.Generator) -> None:
        prior, diagonal = self.prior, self.prior.diagonal.value.copy()
        matrices = prior.graph.value, prior.precision.value
        draw_diagonal(new_stream(rng), *matrices, prior.delta, *self.bounds, diagonal)
        prior.diagonal.value = np.where(prior.learned, diagonal, prior.diagonal.value)


class VarianceScale(GibbsMove):
    """Multiplies one trait's variance, and its d_j, by c, with the latent values integrated out.

    A variance that the data cannot tell from 0 spans decades, along which it and d_j hold each
    other back: a funnel. Dividing row and column j of the matrix by √c while d_j grows by c runs
    straight along it.

    Target: the joint posterior. With the Jacobian both priors stay as they are, so the ratio is
    that of the likelihood of the observed cells (Liu and Sabatti 2000). The latent values are
    redrawn at the end.

    Args:
        prior: The prior of K, or of the residual precision.
        hyperprior: The prior of its diagonal D, whose distribution is `LogUniform`.
        latent: The unobserved values.
    """

    description = "joint rescaling of a variance and its prior"
    events = ("proposed", "accepted")
    reversible = True

    def __init__(
        self, prior: LearnedRatePrior, hyperprior: ScalarPrior, latent: LatentTraits
    ) -> None:
        self.prior, self.latent, self.bounds = prior, latent, learned_bounds(prior, hyperprior)
        super().__init__(
            prior.precision,
            prior.diagonal,
            *latent.parameters,
            accounts_for=(prior, hyperprior, *latent.terms),
            name=f"VarianceScale({prior.precision.name})",
        )

    def update(self, rng: np.random.Generator) -> None:
        current = self.latent.integrated.value
        for _ in range(self.prior.learned.sum()):
            current = self._try_one(current, rng)
        self.latent.redraw(rng)

    def _try_one(self, current: float, rng: np.random.Generator) -> float:
        """Return the log likelihood of the state that it leaves."""
        prior, (low, high) = self.prior, self.bounds
        precision, diagonal = prior.precision.value, prior.diagonal.value
        size = _SMALLEST_STEP * (_LARGEST_STEP / _SMALLEST_STEP) ** rng.random()
        factors, j = (
            np.ones(len(diagonal)),
            np.flatnonzero(prior.learned)[pick(rng, prior.learned.sum())],
        )
        factors[j] = math.exp(size * rng.standard_normal())
        self.counts[0] += 1
        if not low < diagonal[j] * factors[j] < high:
            return current
        prior.precision.value = precision / np.sqrt(np.outer(factors, factors))
        if (proposed := self.latent.integrated.value) - current > -rng.standard_exponential():
            prior.diagonal.value = diagonal * factors
            self.counts[1] += 1
            return proposed
        prior.precision.value = precision
        return current


def learned_bounds(prior: LearnedRatePrior, hyperprior: ScalarPrior) -> tuple[float, float]:
    require_density(prior, LearnedRatePrior)
    require_density(hyperprior, ScalarPrior)
    law = hyperprior.distribution
    if hyperprior.parameter is not prior.diagonal or not isinstance(law, LogUniform):
        raise ModelError(f"This move needs a LogUniform prior on {prior.diagonal.name!r}.")
    return law.low, law.high
