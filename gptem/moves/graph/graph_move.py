"""The base of the moves that change the graph."""

from gptem.core import GibbsMove
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.moves.precision.conditional import PrecisionPosterior
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior


class GraphMove(GibbsMove):
    """Changes `graph` and `precision` together, and accounts for the terms that it is given.

    They must change together, because K has to be zero off the graph.
    """

    def __init__(
        self, graph_prior: GraphPrior, prior: GWishartPrior, *likelihoods: GaussianLikelihood
    ) -> None:
        require_density(graph_prior, GraphPrior)
        self.graph_prior, self.prior = graph_prior, prior
        self.graph, self.precision = graph_prior.graph, prior.precision
        self.posterior = PrecisionPosterior(prior, *likelihoods)
        if prior.graph is not self.graph:
            raise ModelError(f"{graph_prior.name!r} and {prior.name!r} must share one graph.")
        super().__init__(
            self.graph,
            self.precision,
            accounts_for=(graph_prior, *self.posterior.terms),
            name=type(self).__name__,
        )
