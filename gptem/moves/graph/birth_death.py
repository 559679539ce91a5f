"""A birth-death move on graphs. It uses the public API alone, as a user's move would."""

import math
from typing import Any

import numpy as np

from gptem.arrays import Bools, Floats
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.moves.graph.graph_move import GraphMove
from gptem.moves.graph.prior_ratio import PriorRatio
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior


class BirthDeath(GraphMove):
    """Jumps to a neighbouring graph, chosen by the rates of a birth-death process.

    Target: p(G, K | X). Each ordered pair (i, j) has the rate min(1, A), where A is the ratio for
    flipping its edge with K_ij and K_jj integrated out: prior odds × the conditional Bayes
    factor of Cheng and Lenkoski (2012) ÷ the ratio of prior constants (Mohammadi and Wit 2015).

    The process would wait 1 / W in a state whose rates add up to W, so its jumps alone visit
    states in proportion to posterior × W. Accepting each with ratio W(old) / W(new) removes that
    factor (Zanella 2020), and lets the move share a random scan with any other.
    """

    events = PriorRatio.events
    reversible = True

    def __init__(
        self,
        graph_prior: GraphPrior,
        prior: GWishartPrior,
        *likelihoods: GaussianLikelihood,
        exact: bool = False,
    ) -> None:
        super().__init__(graph_prior, prior, *likelihoods)
        self.prior_ratio = PriorRatio(prior, exact=exact)
        free = np.isfinite(graph_prior.pair_log_odds) & ~np.eye(len(prior.rate), dtype=bool)
        self._i, self._j = np.nonzero(free)
        self._log_odds = (graph_prior.pair_log_odds - self.prior_ratio.log_pair_ratios)[free]

    def update(self, rng: np.random.Generator) -> None:
        # Resting now and then keeps the chain aperiodic when every jump is accepted.
        if rng.random() * (len(self._i) + 1) < 1:
            return
        graph, precision = self.graph.value, self.precision.value
        log_rates = self._log_rates(graph, precision)
        pair = np.argmax(log_rates + rng.gumbel(size=len(log_rates)))
        i, j = self._i[pair], self._j[pair]
        new_graph, new_precision = self._jump(graph, precision, i, j, rng)
        log_ratio = _log_sum(log_rates) - _log_sum(self._log_rates(new_graph, new_precision))
        if self.prior_ratio.accept(graph, i, j, log_ratio, rng, self.counts):
            self.graph.value, self.precision.value = new_graph, new_precision

    def _log_rates(self, graph: Bools, precision: Floats) -> Floats:
        i, j, (_, rate) = self._i, self._j, self.posterior.value
        a, b, _ = _coordinates(precision, i, j)
        log_bayes_factor = np.log(a * np.sqrt(2 * math.pi / rate[j, j]))
        log_bayes_factor += rate[j, j] / 2 * (a * rate[i, j] / rate[j, j] - b / a) ** 2
        present = graph[i, j]
        size_log_odds = self.graph_prior.size_log_odds[graph.sum() // 2 - present]
        log_ratio = log_bayes_factor + self._log_odds + size_log_odds
        return np.minimum(np.where(present, -log_ratio, log_ratio), 0.0)

    def _jump(
        self, graph: Bools, precision: Floats, i: int, j: int, rng: np.random.Generator
    ) -> tuple[Bools, Floats]:
        """Flip the edge, and draw K_ij and K_jj from their conditional under the new graph."""
        delta, rate = self.posterior.value
        a, b, schur_jj = _coordinates(precision, i, j)
        graph, precision = graph.copy(), precision.copy()
        graph[i, j] = graph[j, i] = born = not graph[i, j]
        f = rng.normal(-a * rate[i, j] / rate[j, j], rate[j, j] ** -0.5) if born else -b / a
        precision[i, j] = precision[j, i] = a * f + b if born else 0.0
        precision[j, j] += f**2 + rng.chisquare(delta) / rate[j, j] - schur_jj
        return graph, precision


def _coordinates(precision: Floats, i: Any, j: Any) -> tuple[Floats, Floats, Floats]:
    """With A the inverse of the (i, j) block of K⁻¹: √A_ii, K_ij − A_ij and A_jj."""
    covariance = np.linalg.inv(precision)
    ii, ij, jj = covariance[i, i], covariance[i, j], covariance[j, j]
    determinant = ii * jj - ij**2
    return np.sqrt(jj / determinant), precision[i, j] + ij / determinant, ii / determinant


def _log_sum(logs: Floats) -> float:
    return float(logs.max() + math.log(np.exp(logs - logs.max()).sum()))
