"""The edge flip as it was published."""

import math

import numpy as np

from gptem.arrays import Bools
from gptem.errors import NumericalError
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.moves.graph import flip_algebra as algebra
from gptem.moves.graph.graph_move import GraphMove
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior
from gptem.priors.gwishart_distribution import GWishart


class MonteCarloEdgeFlip(GraphMove):
    """Flips one random edge with K integrated out, then draws K. It is approximate.

    Target: p(G | X) ∝ p(G) I_G(δ + N, D + Δ) / I_G(δ, D). The ratio is that of the target, with
    each constant estimated afresh from `draws` proposals (Pinheiro et al.). The noise in those
    estimates biases the chain, except between chordal graphs. Prefer `EdgeFlip`.

    Args:
        graph_prior: The prior of the graph.
        prior: The G-Wishart prior of the precision matrix K.
        likelihoods: The Gaussian likelihoods of K. With none, the move samples the prior.
        draws: The number of random proposals behind each estimate of a constant.
    """

    events = ("proposed", "accepted")
    reversible = True
    description = (
        "flips of single edges with Monte Carlo estimates of the G-Wishart normalizing constants "
        "(Atay-Kayis and Massam 2005)"
    )
    approximation = (
        "The Monte Carlo graph move is an approximation: it plugs noisy estimates of "
        "normalizing constants into its acceptance ratio."
    )

    def __init__(
        self,
        graph_prior: GraphPrior,
        prior: GWishartPrior,
        *likelihoods: GaussianLikelihood,
        draws: int = 200,
    ) -> None:
        super().__init__(graph_prior, prior, *likelihoods)
        self.draws = draws
        self._pairs = np.argwhere(np.triu(algebra.free_pairs(graph_prior)))

    def update(self, rng: np.random.Generator) -> None:
        # A turn is skipped now and then, which keeps the chain aperiodic when all ratios are 1.
        choice = rng.integers(len(self._pairs) + 1)
        if choice == len(self._pairs):
            return
        (i, j), old = self._pairs[choice], self.graph.value
        new = algebra.flipped(old, i, j)
        log_odds = algebra.log_prior_odds(self.graph_prior, old, i, j)
        log_ratio = (
            (log_odds if new[i, j] else -log_odds)
            + self._log_evidence(new, rng)
            - self._log_evidence(old, rng)
        )
        self.counts[0] += 1
        if math.isfinite(log_ratio) and -rng.standard_exponential() < log_ratio:
            try:
                self.precision.value = GWishart(new, *self.posterior.value).sample(rng, None, 10**4)
            except NumericalError:
                return
            self.graph.value = new
            self.counts[1] += 1

    def _log_evidence(self, graph: Bools, rng: np.random.Generator) -> float:
        posterior = GWishart(graph, *self.posterior.value)
        prior = GWishart(graph, self.prior.delta, self.prior.rate)
        return posterior.log_normalizer(rng, self.draws) - prior.log_normalizer(rng, self.draws)
