"""Moves on the traits' rates, where each branch has its own."""

import math

import numpy as np

from gptem.arrays import Floats, Ints, frozen
from gptem.core import GibbsMove, Node, Parameter
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.kernels.numerics.random import new_stream
from gptem.kernels.traits import variable_rates
from gptem.likelihoods.branches import retention_of
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.moves.steps import SteppingMove
from gptem.priors.branch_rates import InverseGammaRates
from gptem.priors.distributions import GammaAbove
from gptem.priors.scalar import ScalarPrior


class TraitRatesGibbs(GibbsMove):
    """Draws the inner nodes, then ν with the rates integrated out, and then all rates, in O(Np²).

    The tree of `brownian` must give branch b the rate `rates[slots[b]]`.

    Target: ν and the rates, given the tips and K. No ratio. A branch's change x is multivariate
    t, and with q = xᵀKx / t its rate is (ν + q) / χ²(ν + p) (Liu and Rubin 1995). The inner nodes
    are then forgotten, which keeps the move reversible.
    """

    description = "Gibbs draws of the branches' rates, with slice sampling of ν (Neal 2003)"
    reversible = True

    def __init__(
        self,
        prior: InverseGammaRates,
        hyperprior: ScalarPrior,
        brownian: BrownianLikelihood,
        slots: Node[Ints],
    ) -> None:
        require_density(prior, InverseGammaRates)
        require_density(hyperprior, ScalarPrior)
        require_density(brownian, BrownianLikelihood)
        law = hyperprior.distribution
        if hyperprior.parameter is not prior.degrees or not isinstance(law, GammaAbove):
            raise ModelError(f"This move needs a GammaAbove prior on {prior.degrees.name!r}.")
        self.rates, self.degrees, self.brownian = prior.rates, prior.degrees, brownian
        self.slots, self._law = slots, (law.shape, 1 / law.scale, law.low)
        super().__init__(self.rates, self.degrees, accounts_for=(prior, hyperprior, brownian))

    def update(self, rng: np.random.Generator) -> None:
        brownian, stream, slots = self.brownian, new_stream(rng), self.slots.value
        tree, precision, rates = brownian.tree.value, brownian.precision.value, self.rates.value
        independent = frozen(brownian.centred.value @ np.linalg.cholesky(precision))
        shape = tree.parent, brownian.diffusion.variances(tree), retention_of(tree), tree.order
        squares, p = np.full(len(rates), np.nan), len(precision)
        squares[slots] = variable_rates.squared_changes(stream, *shape, independent) * rates[slots]

        degrees = variable_rates.draw_degrees(stream, self.degrees.value, squares, p, *self._law)
        rates = np.empty(len(rates))
        variable_rates.draw_rates(stream, degrees, squares, p, rates)
        self.rates.value, self.degrees.value = rates, degrees


class ScaleAll(SteppingMove):
    """Multiply all n elements of an array by c = exp(step). The ratio is the Jacobian cⁿ."""

    description = "joint rescaling of all rates"
    max_step_size = 2.0

    def __init__(self, parameter: Parameter[Floats]) -> None:
        super().__init__(parameter, step_size=parameter.value.size**-0.5)
        self.parameter = parameter

    def propose(self, rng: np.random.Generator) -> float:
        step = self.step(rng)
        self.parameter.value = self.parameter.value * math.exp(step)
        return step * self.parameter.value.size
