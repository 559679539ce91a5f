"""Moves on the traits' rates, where each branch has its own."""

import numpy as np

from gptem.arrays import Ints, frozen
from gptem.core import GibbsMove, Node
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.kernels.numerics.random import new_stream
from gptem.kernels.traits import variable_rates
from gptem.likelihoods.branches import unrated
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.parameters.branch_values import BranchValues
from gptem.priors.branch_rates import InverseGammaRates
from gptem.priors.distributions import GammaAbove
from gptem.priors.scalar import ScalarPrior


def slots_of(prior: InverseGammaRates, brownian: BrownianLikelihood) -> Node[Ints] | None:
    """Which rate each branch of the likelihood's tree has; None if the rates act in another way."""
    tree, factors = unrated(brownian.tree)
    readers = [
        node for node in (tree, brownian.centred, *factors) if prior.rates in node.parameters
    ]
    is_simple = len(readers) == 1 and readers[0] in factors
    return readers[0].slots if is_simple and type(readers[0]) is BranchValues else None


class TraitRatesGibbs(GibbsMove):
    """Draws the inner nodes, then ν with the rates integrated out, and then all rates, in O(Np²).

    Target: ν and the rates, given the tips and K. No ratio. A branch's change x is multivariate
    t, and with q = xᵀKx / t its rate is (ν + q) / χ²(ν + p) (Liu and Rubin 1995). The inner nodes
    are then forgotten, which keeps the move reversible.

    Args:
        prior: The prior of the rates.
        hyperprior: The prior of ν, whose distribution is `GammaAbove`.
        brownian: The density of the tips' values. Its tree is a `RatedTree`, whose rates are the
            `BranchValues` that `prior` is about.
    """

    description = "Gibbs draws of the branches' rates, with slice sampling of ν (Neal 2003)"
    reversible = True

    def __init__(
        self,
        prior: InverseGammaRates,
        hyperprior: ScalarPrior,
        brownian: BrownianLikelihood,
    ) -> None:
        require_density(prior, InverseGammaRates)
        require_density(hyperprior, ScalarPrior)
        require_density(brownian, BrownianLikelihood)
        law = hyperprior.distribution
        if hyperprior.parameter is not prior.degrees or not isinstance(law, GammaAbove):
            raise ModelError(f"This move needs a GammaAbove prior on {prior.degrees.name!r}.")
        self.rates, self.degrees, self.brownian = prior.rates, prior.degrees, brownian
        if (slots := slots_of(prior, brownian)) is None:
            raise ModelError(
                f"The tree of {brownian.name!r} must be a RatedTree, whose rates are the "
                f"BranchValues of {prior.rates.name!r}."
            )
        self.slots, self._law = slots, (law.shape, 1 / law.scale, law.low)
        super().__init__(self.rates, self.degrees, accounts_for=(prior, hyperprior, brownian))

    def update(self, rng: np.random.Generator) -> None:
        brownian, stream, slots = self.brownian, new_stream(rng), self.slots.value
        tree, precision, rates = brownian.tree.value, brownian.precision.value, self.rates.value
        independent = frozen(brownian.centred.value @ np.linalg.cholesky(precision))
        shape = tree.parent, brownian.diffusion.variances(tree), tree.retention, tree.order
        squares, p = np.full(len(rates), np.nan), len(precision)
        squares[slots] = variable_rates.squared_changes(stream, *shape, independent) * rates[slots]

        degrees = variable_rates.draw_degrees(stream, self.degrees.value, squares, p, *self._law)
        rates = np.empty(len(rates))
        variable_rates.draw_rates(stream, degrees, squares, p, rates)
        self.rates.value, self.degrees.value = rates, degrees
