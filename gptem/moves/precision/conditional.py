"""The full conditional of a precision matrix, which the conjugate moves share."""

from gptem.arrays import Floats
from gptem.core import Derived, Term
from gptem.core.guards import refuse_repeated_terms
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.priors.gwishart import GWishartPrior


class PrecisionPosterior(Derived[tuple[float, Floats]]):
    """The shape and the rate of K's distribution, given the graph and the data.

    That distribution is G-Wishart, and the value is the pair (δ + N, D + Δ).

    Args:
        prior: The G-Wishart prior of the precision matrix K.
        likelihoods: The Gaussian likelihoods of K. With none, the value is that of the prior.

    Attributes:
        terms: The prior and the likelihoods. A move that uses the value must account for them.
    """

    def __init__(self, prior: GWishartPrior, *likelihoods: GaussianLikelihood) -> None:
        require_density(prior, GWishartPrior)
        refuse_repeated_terms(likelihoods, f"A move on {prior.precision.name!r}")
        for likelihood in likelihoods:
            require_density(likelihood, GaussianLikelihood)
            tangled = not set(prior.parameters).isdisjoint(likelihood.scatter.parameters)
            if tangled or likelihood.precision is not prior.precision:
                raise ModelError(
                    f"{likelihood.name!r} is not conjugate to {prior.name!r}: it must have "
                    f"{prior.precision.name!r} as its precision, and read it in no other way."
                )
        self.scatters = [likelihood.scatter for likelihood in likelihoods]
        super().__init__(*self.scatters, prior.rate_node)
        self.prior = prior
        self.terms: tuple[Term, ...] = (prior, *likelihoods)

    def compute(self) -> tuple[float, Floats]:
        delta, rate = self.prior.delta, self.prior.rate
        for node in self.scatters:
            delta, rate = delta + node.value.n_rows, rate + node.value.matrix
        return delta, rate
