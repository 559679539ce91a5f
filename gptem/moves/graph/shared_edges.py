"""The draw of the edge probabilities that several graphs share."""

import numpy as np

from gptem.core import GibbsMove
from gptem.core.term import require_density
from gptem.priors.shared_edges import SharedEdgePrior


class SharedEdgeGibbs(GibbsMove):
    """Draws each pair's probability q, given the graphs.

    Target: Beta(π + k, 1 − π + R − k), where k of the R graphs have the edge. No ratio: the draw is
    exact. Its log odds are the difference of two log gamma variables, which are drawn so that a
    small shape cannot underflow (Marsaglia and Tsang 2000).

    Args:
        prior: The term that ties the graphs together.
    """

    description = "Gibbs draws of the edge probabilities that the graphs share"
    reversible = True

    def __init__(self, prior: SharedEdgePrior) -> None:
        require_density(prior, SharedEdgePrior)
        self.prior = prior
        super().__init__(prior.log_odds, accounts_for=prior.terms, name="SharedEdgeGibbs")

    def update(self, rng: np.random.Generator) -> None:
        prior = self.prior
        graphs = np.array([each.graph.value for each in prior.graph_priors])
        present = prior.probabilities + graphs.sum(axis=0)[prior.pairs]
        shapes = np.array([present, len(graphs) + 1 - present])
        logs = (
            np.log(rng.standard_gamma(shapes + 1)) - rng.standard_exponential(shapes.shape) / shapes
        )
        prior.log_odds.value = logs[0] - logs[1]
