"""Hamiltonian Monte Carlo on the precision matrices, with all latent values integrated out."""

import math

import numpy as np

from gptem.core import MetropolisMove
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.moves.precision.integrated_posterior import IntegratedPosterior
from gptem.priors.gwishart import GWishartPrior

# On a standard normal posterior, trajectories are circles of period 2π, and a quarter of a turn
# leads to an independent point.
_QUARTER_TURN = math.pi / 2
_MAX_LEAPS = 24
_DIVERGENCE = 1e6


class HamiltonianPrecisions(MetropolisMove):
    """Moves the free entries of K, and of the residual precision, along the gradient.

    Where much is missing or noisy, Gibbs steps crawl, because the imputed values pin the precisions
    down far more than the data do. This move does not use the imputed values.

    Target: the precisions given their graphs and the observed cells. Leapfrog steps preserve volume
    and are reversible, so the log Hastings ratio is the loss of kinetic energy (Neal 2011), plus
    the change in the Jacobian of the coordinates. The mass matrix is the posterior's curvature,
    measured during warm-up.

    Args:
        likelihood: The likelihood of the observed cells.
        priors: The G-Wishart prior of each K, and then that of the residual precision if there is
            one.
    """

    description = "Hamiltonian Monte Carlo on precision matrices (Neal 2011)"
    target_acceptance = 0.75
    max_step_size = 1.5

    def __init__(self, likelihood: IntegratedBrownianLikelihood, *priors: GWishartPrior) -> None:
        parameters = (prior.precision for prior in priors)
        super().__init__(*parameters, step_size=0.2, name=type(self).__name__)
        self._target = IntegratedPosterior(likelihood, priors, self.tuning)

    @np.errstate(over="ignore", invalid="ignore")  # a trajectory that diverges is rejected
    def propose(self, rng: np.random.Generator) -> float:
        target = self._target
        (mass, _), free = target.approximation(), target.free()
        # With these axes the mass matrix is the identity.
        axes = np.zeros((len(free), free.sum()))
        axes[free] = np.linalg.inv(np.linalg.cholesky(mass[np.ix_(free, free)])).T

        step = self.step_size * (0.6 + 0.6 * rng.random())
        leaps = min(math.ceil(_QUARTER_TURN * (0.6 + 0.6 * rng.random()) / step), _MAX_LEAPS)
        (position, log_jacobian), initial = target.position(), rng.standard_normal(axes.shape[1])
        momentum = initial + 0.5 * step * target.gradient(position) @ axes
        for remaining in reversed(range(leaps)):
            position = position + step * axes @ momentum
            momentum += (step if remaining else 0.5 * step) * target.gradient(position) @ axes
            if not np.isfinite(momentum[0]):
                return -math.inf
        energy_lost = (initial @ initial - momentum @ momentum) / 2
        # This test also rejects the reverse trajectory, so the move stays reversible.
        if not abs(energy_lost) < _DIVERGENCE * len(momentum):
            return -math.inf
        return target.assign(position) - log_jacobian + energy_lost

    def tune(self, acceptance: float) -> None:
        super().tune(acceptance)
        self._target.learn()
