"""The exact edge flip."""

import numpy as np

from gptem.kernels.graphs.edge_flip import flip_edges
from gptem.kernels.numerics.random import new_stream
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.moves.graph.graph_move import PriorRatioMove
from gptem.moves.precision.gibbs import refresh_precision
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior


class EdgeFlip(PriorRatioMove):
    """Proposes to add or remove each edge, from either end and in random order, and then draws K.

    Target: p(G, K | X). At a random trait j, its column of K is integrated out, which leaves a
    regression of j on its neighbours (Wang 2012). The ratio for adding an edge at j is

    prior odds × Bayes factor of that regressor × I_G(δ, D) / I_{G+e}(δ, D),

    and its inverse for removing one. `PriorRatio` supplies the last factor, and says when it is
    approximate. The column is redrawn before the next trait's turn.

    A ratio A is accepted with probability A / (1 + A) (Barker 1965; Hastings 1970). Unlike the
    Metropolis rule, that cannot cycle when every pair is visited, and it forgets the edge's old
    state.

    Args:
        graph_prior: The prior of the graph.
        prior: The G-Wishart prior of the precision matrix K.
        likelihoods: The Gaussian likelihoods of K. With none, the move samples the prior.
        exact: Whether to stop the run where a flip among many traits would be approximated. See
            `PriorRatio`.
        redraw: Whether to draw the whole of K after the flips. They redraw each column anyway.
    """

    description = "flips of single edges with a column of K integrated out (Wang 2012)"

    def __init__(
        self,
        graph_prior: GraphPrior,
        prior: GWishartPrior,
        *likelihoods: GaussianLikelihood,
        exact: bool = False,
        redraw: bool = True,
    ) -> None:
        super().__init__(graph_prior, prior, *likelihoods, exact=exact)
        self.proposals_per_update, self._redraws = len(prior.rate), redraw

    def update(self, rng: np.random.Generator) -> None:
        self._flip(rng, n_traits=len(self.prior.rate), refresh=self._redraws)

    def propose(self, rng: np.random.Generator) -> float:
        """Flip the edges at just one trait, which is reversible, and return a log ratio of 0."""
        self._flip(rng, n_traits=1, refresh=False)
        return 0.0

    def _flip(self, rng: np.random.Generator, n_traits: int, refresh: bool) -> None:
        graph, precision = self.graph.value.copy(), self.precision.value.copy()
        stream, (delta, rate), ratio = new_stream(rng), self.posterior.value, self.prior_ratio
        flip_edges(
            stream,
            graph,
            precision,
            delta,
            rate,
            self.graph_prior.pair_log_odds,
            self.graph_prior.size_log_odds,
            self.prior.delta,
            self.prior.rate,
            ratio.log_pair_ratios,
            ratio.max_work,
            ratio.attempts,
            n_traits,
            self.counts,
        )
        ratio.enforce(self.counts)
        if refresh:
            refresh_precision(stream, graph, precision, delta, rate)
        self.graph.value, self.precision.value = graph, precision
