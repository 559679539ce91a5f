"""The exchange of an edge between two traits that are nearly the same."""

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import frozen
from gptem.kernels.graphs.edge_flip import swap_rivals
from gptem.kernels.numerics.random import new_stream
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.moves.graph.graph_move import PriorRatioMove
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior


class RivalSwap(PriorRatioMove):
    """Moves a trait's edge from one of two rivals, traits that are nearly the same, to the other.

    Either rival may explain that trait, while graphs with both edges or neither are improbable.
    Single flips must pass through those, and so seldom get across.

    Target: p(G, K | X). With the trait's column of K integrated out, the ratio is that of the
    removal times that of the addition, each as in `EdgeFlip` (Wang 2012), with the constants as in
    `FlipMove`. The choice of a trait and a pair is symmetric.

    Args:
        graph_prior: The prior of the graph.
        prior: The G-Wishart prior of the precision matrix K.
        likelihoods: The Gaussian likelihoods of K. With none, the move samples the prior.
        rivals: A row of two trait numbers for each pair of rivals.
        exact: Whether to stop the run where a flip among many traits would be approximated. See
            `PriorRatio`.
    """

    description = "exchanges of edges between near-duplicate traits"

    def __init__(
        self,
        graph_prior: GraphPrior,
        prior: GWishartPrior,
        *likelihoods: GaussianLikelihood,
        rivals: ArrayLike,
        exact: bool = False,
    ) -> None:
        super().__init__(graph_prior, prior, *likelihoods, exact=exact)
        self.rivals = frozen(rivals, np.int64).reshape(-1, 2)
        self.proposals_per_update = len(prior.rate)

    def update(self, rng: np.random.Generator) -> None:
        p = len(self.graph.value)
        self._swap(rng, n_tries=p * min(len(self.rivals), p))

    def propose(self, rng: np.random.Generator) -> float:
        self._swap(rng, n_tries=1)
        return 0.0

    def _swap(self, rng: np.random.Generator, n_tries: int) -> None:
        graph, precision = self.graph.value.copy(), self.precision.value.copy()
        ratio = self.prior_ratio
        swap_rivals(
            new_stream(rng),
            graph,
            precision,
            *self.posterior.value,
            self.graph_prior.pair_log_odds,
            self.prior.delta,
            self.prior.rate,
            ratio.log_pair_ratios,
            ratio.max_work,
            ratio.attempts,
            self.rivals,
            n_tries,
            self.counts,
        )
        ratio.enforce(self.counts)
        self.graph.value, self.precision.value = graph, precision
