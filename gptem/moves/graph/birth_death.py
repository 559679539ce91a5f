"""A birth-death move on graphs."""

import math

import numpy as np

from gptem.arrays import Bools, Floats
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.moves.graph import flip_algebra as algebra
from gptem.moves.graph.graph_move import PriorRatioMove
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior


class BirthDeath(PriorRatioMove):
    """Jumps to a neighbouring graph, chosen by the rates of a birth-death process.

    Target: p(G, K | X). Each ordered pair (i, j) has the rate min(1, A), where A is the ratio for
    flipping its edge with K_ij and K_jj integrated out: prior odds × the conditional Bayes factor
    of Cheng and Lenkoski (2012) ÷ the ratio of prior constants (Mohammadi and Wit 2015).

    The process would wait 1 / W in a state whose rates add up to W, so its jumps alone visit states
    in proportion to posterior × W. Accepting each with ratio W(old) / W(new) removes that factor
    (Zanella 2020), and lets the move share a random scan with any other.

    Args:
        graph_prior: The prior of the graph.
        prior: The G-Wishart prior of the precision matrix K.
        likelihoods: The Gaussian likelihoods of K. With none, the move samples the prior.
        exact: Whether to stop the run where a flip among many traits would be approximated. See
            `PriorRatio`.
    """

    description = "a birth–death move on graphs (after Mohammadi and Wit 2015)"

    def __init__(
        self,
        graph_prior: GraphPrior,
        prior: GWishartPrior,
        *likelihoods: GaussianLikelihood,
        exact: bool = False,
    ) -> None:
        super().__init__(graph_prior, prior, *likelihoods, exact=exact)
        self._i, self._j = np.nonzero(algebra.free_pairs(graph_prior))

    def update(self, rng: np.random.Generator) -> None:
        # Resting now and then keeps the chain aperiodic when every jump is accepted.
        if rng.random() * (len(self._i) + 1) < 1:
            return
        graph, precision = self.graph.value, self.precision.value
        log_rates = self._log_rates(graph, precision)
        pair = np.argmax(log_rates + rng.gumbel(size=len(log_rates)))
        i, j = self._i[pair], self._j[pair]
        new_graph = algebra.flipped(graph, i, j)
        new_precision = algebra.redrawn(precision, self.posterior.value, i, j, new_graph[i, j], rng)
        log_ratio = _log_sum(log_rates) - _log_sum(self._log_rates(new_graph, new_precision))
        if self.prior_ratio.accept(graph, i, j, log_ratio, rng, self.counts):
            self.graph.value, self.precision.value = new_graph, new_precision

    def _log_rates(self, graph: Bools, precision: Floats) -> Floats:
        i, j, (_, rate) = self._i, self._j, self.posterior.value
        log_ratio = (
            algebra.log_prior_odds(self.graph_prior, graph, i, j)
            + algebra.log_bayes_factor(precision, rate, i, j)
            - self.prior_ratio.log_pair_ratios[i, j]
        )
        return np.minimum(np.where(graph[i, j], -log_ratio, log_ratio), 0.0)


def _log_sum(logs: Floats) -> float:
    return float(logs.max() + math.log(np.exp(logs - logs.max()).sum()))
