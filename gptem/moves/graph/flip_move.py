"""The base of graph moves that are made of single flips."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, Ints
from gptem.core import MetropolisMove
from gptem.errors import ModelError
from gptem.kernels.graphs.prior_ratio import ABANDONED, APPROXIMATED
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.moves.graph import flip_algebra as algebra
from gptem.moves.graph.graph_move import require_shared_graph
from gptem.moves.graph.prior_ratio import PriorRatio, constant_factor
from gptem.moves.precision.conditional import PrecisionPosterior
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior


@attrs.frozen
class Factors:
    """The logarithms of the factors in a flip's ratio. The last two have one entry for each K."""

    prior_odds: float
    bayes_factors: list[float]
    constants: list[tuple[int, float]]
    """Each with the way that it was found, as `constant_factor` gives them."""

    @property
    def log_ratio(self) -> float:
        return self.prior_odds + sum(self.bayes_factors) + sum(x for _, x in self.constants)


class FlipMove(MetropolisMove):
    """The base of graph moves that are made of flips, each of which adds or removes one edge.

    Write `propose`: call `flip` for some pairs, and return the sum of what it returns. Add the log
    Hastings ratio of your choice of pairs, where the reverse proposal flips the same ordered pairs,
    last first.

    Target: p(G, K₁, K₂, … | X), for one or more precision matrices on one graph. Each flip's ratio
    is prior odds × conditional Bayes factors (Cheng and Lenkoski 2012) × the ratios of the priors'
    constants. Where such a ratio has no closed form, an exact draw from the prior may veto an
    addition, with just the probability that makes up for it. `PriorRatio` says when that is out of
    reach.

    Args:
        graph_prior: The prior of the graph.
        terms: The G-Wishart prior of each precision matrix on the graph, and their Gaussian
            likelihoods.
        exact: Whether to stop the run where a flip among many traits would be approximated. See
            `PriorRatio`.
    """

    events = ("judged", "approximated", "abandoned")

    def __init__(
        self,
        graph_prior: GraphPrior,
        *terms: GWishartPrior | GaussianLikelihood,
        exact: bool = False,
    ) -> None:
        self.graph_prior, self.graph = graph_prior, graph_prior.graph
        self._posteriors = _posteriors(graph_prior, terms)
        self._ratios = [PriorRatio(k.prior, exact=exact) for k in self._posteriors]
        self._free = algebra.free_pairs(graph_prior)
        super().__init__(
            self.graph,
            *(posterior.prior.precision for posterior in self._posteriors),
            accounts_for=(graph_prior, *terms),
            name=type(self).__name__,
        )

    def pairs(self, present: bool | None = None) -> Ints:
        """Return the ordered pairs (i, j) that may flip, with a row for each.

        If `present` is true, they are only those that have an edge now; if false, those that do
        not.
        """
        return np.argwhere(self._free & (present is None or self.graph.value == present))

    def flip(self, i: int, j: int, rng: np.random.Generator) -> float:
        """Flip the edge between the traits `i` and `j`, and return the log ratio of that change.

        K_ij and K_jj are drawn anew, with the generator `rng`.
        """
        return self._flip(int(i), int(j), rng).log_ratio

    def rough_log_ratios(self, pairs: ArrayLike) -> Floats:
        """Return what `flip` would for each row of `pairs`, with a stand-in for the constants.

        It changes nothing and draws nothing, so it can guide the choice of pairs.
        """
        graph, (i, j) = self.graph.value, np.transpose(pairs)
        total = algebra.log_prior_odds(self.graph_prior, graph, i, j)
        for posterior, ratio in zip(self._posteriors, self._ratios, strict=True):
            precision, (_, rate) = posterior.prior.precision.value, posterior.value
            total += algebra.log_bayes_factor(precision, rate, i, j) - ratio.log_pair_ratios[i, j]
        return np.where(graph[i, j], -total, total)

    def _flip(self, i: int, j: int, rng: np.random.Generator) -> Factors:
        if i == j:
            raise ModelError(f"{self.name!r} tried to join trait {i} to itself. Pick from pairs().")
        graph = self.graph.value
        adding = not graph[i, j]
        sign, bayes_factors = 1.0 if adding else -1.0, []
        for posterior in self._posteriors:
            precision, (_, rate) = posterior.prior.precision, posterior.value
            log_factor = algebra.log_bayes_factor(precision.value, rate, i, j)
            bayes_factors.append(sign * float(log_factor))
            precision.value = algebra.redrawn(precision.value, posterior.value, i, j, adding, rng)
        self.graph.value = algebra.flipped(graph, i, j)

        constants = [constant_factor(ratio, graph, i, j, rng) for ratio in self._ratios]
        outcomes = [outcome for outcome, _ in constants]
        self.counts[:3] += (1, APPROXIMATED in outcomes, ABANDONED in outcomes)
        prior_odds = sign * float(algebra.log_prior_odds(self.graph_prior, graph, i, j))
        return Factors(prior_odds, bayes_factors, constants)


def _posteriors(
    graph_prior: GraphPrior, terms: tuple[GWishartPrior | GaussianLikelihood, ...]
) -> list[PrecisionPosterior]:
    """Pair each prior with the likelihoods of its matrix."""
    priors = {term.precision: term for term in terms if isinstance(term, GWishartPrior)}
    likelihoods = [term for term in terms if term not in priors.values()]
    for term in likelihoods:
        if not (isinstance(term, GaussianLikelihood) and term.precision in priors):
            raise ModelError(
                f"A FlipMove cannot build in {term.name!r}. Give it one GWishartPrior for each "
                "precision matrix, and their Gaussian likelihoods. The chain deals with the rest."
            )
    posteriors = []
    for prior in priors.values():
        require_shared_graph(graph_prior, prior)
        own = [term for term in likelihoods if term.precision is prior.precision]
        posteriors.append(PrecisionPosterior(prior, *own))  # type: ignore[arg-type]
    moved = {graph_prior.graph, *priors}
    for node in (node for posterior in posteriors for node in posterior.inputs):
        if not moved.isdisjoint(node.parameters):
            raise ModelError(
                f"A FlipMove cannot build in {node.name!r}, which reads what it flips."
            )
    return posteriors
