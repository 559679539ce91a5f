"""The bases of the graph moves that accept for themselves."""

from gptem.core import GibbsMove
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.moves.graph.prior_ratio import PriorRatio
from gptem.moves.precision.conditional import PrecisionPosterior
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior


class GraphMove(GibbsMove):
    """The base of graph moves that accept or reject for themselves. Write `update`.

    Such a move changes `self.graph` and `self.precision` together, because K has to be zero where
    the graph has no edge. `self.posterior` is K's `PrecisionPosterior`. A move that is made of
    single flips is easier to write as a `FlipMove`.

    Args:
        graph_prior: The prior of the graph.
        prior: The G-Wishart prior of the precision matrix K.
        likelihoods: The Gaussian likelihoods of K. With none, the move samples the prior.
    """

    def __init__(
        self, graph_prior: GraphPrior, prior: GWishartPrior, *likelihoods: GaussianLikelihood
    ) -> None:
        self.graph_prior, self.prior = graph_prior, prior
        self.graph, self.precision = graph_prior.graph, prior.precision
        self.posterior = PrecisionPosterior(prior, *likelihoods)
        require_shared_graph(graph_prior, prior)
        super().__init__(
            self.graph,
            self.precision,
            accounts_for=(graph_prior, *self.posterior.terms),
            name=type(self).__name__,
        )


class PriorRatioMove(GraphMove):
    """A reversible graph move whose flips `prior_ratio` judges and counts."""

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


def require_shared_graph(graph_prior: GraphPrior, prior: GWishartPrior) -> None:
    require_density(graph_prior, GraphPrior)
    if prior.graph is not graph_prior.graph:
        raise ModelError(f"{graph_prior.name!r} and {prior.name!r} must share one graph.")
