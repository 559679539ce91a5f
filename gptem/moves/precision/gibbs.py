"""Gibbs steps for a precision matrix."""

import numpy as np

from gptem.arrays import Bools, Floats
from gptem.core import GibbsMove
from gptem.errors import ModelError
from gptem.kernels.graphs import block_gibbs, gwishart
from gptem.kernels.numerics.random import Stream, new_stream
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.moves.precision.conditional import PrecisionPosterior
from gptem.priors.gwishart import GWishartPrior, WishartPrior

# Enough for most posteriors, and about as costly as the block updates that stand in otherwise.
_ATTEMPTS = 20


def refresh_precision(
    stream: Stream, graph: Bools, precision: Floats, delta: float, rate: Floats
) -> None:
    """Overwrite K with an exact G-Wishart draw or, failing that, a sweep of block updates."""
    if not gwishart.try_redraw(stream, graph, precision, delta, rate, _ATTEMPTS):
        block_gibbs.update_cliques(stream, graph, precision, delta, rate)
        block_gibbs.update_columns(stream, graph, precision, delta, rate, len(graph))


class GWishartGibbs(GibbsMove):
    """Draws the precision matrix K, given the graph and the data.

    Target: G-Wishart(δ + N, D + Δ). No ratio: the draw is exact, by rejection on the rows of the
    Cholesky factor (after Atay-Kayis and Massam 2005). Rows that resist a few attempts are updated
    by block Gibbs (Piccioni 2000; Wang 2012), which is exact at any size.

    Args:
        prior: The G-Wishart prior of the precision matrix K.
        likelihoods: The Gaussian likelihoods of K. With none, the move samples the prior.
    """

    description = "Gibbs draws of precision matrices"
    reversible = True

    def __init__(self, prior: GWishartPrior, *likelihoods: GaussianLikelihood) -> None:
        self.prior, self.posterior = prior, PrecisionPosterior(prior, *likelihoods)
        super().__init__(prior.precision, accounts_for=self.posterior.terms)
        self.proposals_per_update = len(prior.rate)

    def update(self, rng: np.random.Generator) -> None:
        graph, precision = self.prior.graph.value.copy(), self.prior.precision.value.copy()
        refresh_precision(new_stream(rng), graph, precision, *self.posterior.value)
        self.prior.precision.value = precision

    def propose(self, rng: np.random.Generator) -> float:
        """Redraw the whole matrix or, as often, one column, and return a log ratio of 0.

        One column is accepted more often where the model has a strong further term.
        """
        graph, precision = self.prior.graph.value.copy(), self.prior.precision.value.copy()
        stream, (delta, rate) = new_stream(rng), self.posterior.value
        if rng.random() < 0.5:
            gwishart.try_redraw(stream, graph, precision, delta, rate, _ATTEMPTS)
        else:
            block_gibbs.update_columns(stream, graph, precision, delta, rate, 1)
        self.prior.precision.value = precision
        return 0.0


class ColumnGibbs(GWishartGibbs):
    """Draws each column of K given the others, in random order. It is a cheaper `GWishartGibbs`.

    Target: G-Wishart(δ + N, D + Δ). No ratio: each draw is exact (Wang 2012).
    """

    description = GWishartGibbs.description

    def update(self, rng: np.random.Generator) -> None:
        graph, precision = self.prior.graph.value.copy(), self.prior.precision.value.copy()
        delta, rate = self.posterior.value
        block_gibbs.update_columns(new_stream(rng), graph, precision, delta, rate, len(graph))
        self.prior.precision.value = precision


class WishartGibbs(GibbsMove):
    """Draws the precision matrix K in the full model, which has no graph.

    Target: Wishart(ν + N, rate D + Δ). No ratio: the draw is exact (Bartlett 1933).

    Args:
        prior: The Wishart prior of K, with ν degrees of freedom.
        likelihoods: The Gaussian likelihoods of K. With none, the move samples the prior.
    """

    description = "Gibbs draws of precision matrices"
    reversible = True

    def __init__(self, prior: WishartPrior, *likelihoods: GaussianLikelihood) -> None:
        if not isinstance(prior, WishartPrior):
            raise ModelError("WishartGibbs needs a WishartPrior. With a graph, use GWishartGibbs.")
        self.prior, self.posterior = prior, PrecisionPosterior(prior, *likelihoods)
        super().__init__(prior.precision, accounts_for=self.posterior.terms)
        self._traits = np.arange(len(prior.rate))

    def update(self, rng: np.random.Generator) -> None:
        delta, rate = self.posterior.value
        draw = block_gibbs.draw_wishart(new_stream(rng), delta, rate, self._traits)
        self.prior.precision.value = draw
