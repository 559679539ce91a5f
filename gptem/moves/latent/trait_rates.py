"""Moves on the traits' rates, where each branch has its own."""

from typing import Any

import numpy as np

from gptem.arrays import Floats, Ints, frozen
from gptem.core import GibbsMove, Node
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.kernels.numerics.random import Stream, new_stream
from gptem.kernels.traits import variable_rates
from gptem.kernels.traits.groups import squared_segments
from gptem.likelihoods.branches import unrated
from gptem.likelihoods.grouped_brownian import GroupedBrownian, Motion, require_motion
from gptem.parameters.branch_values import BranchValues
from gptem.priors.branch_rates import InverseGammaRates
from gptem.priors.distributions import GammaAbove
from gptem.priors.scalar import ScalarPrior


def slots_of(prior: InverseGammaRates, brownian: Motion) -> Node[Ints] | None:
    """Which rate each branch of the likelihood's tree has; None if the rates act in another way."""
    tree, factors = unrated(
        brownian.tree.tree if isinstance(brownian, GroupedBrownian) else brownian.tree
    )
    nodes: list[Node[Any]] = [tree, brownian.centred, *factors]
    readers = [node for node in nodes if prior.rates in node.parameters]
    is_simple = len(readers) == 1 and readers[0] in factors
    return readers[0].slots if is_simple and type(readers[0]) is BranchValues else None


class TraitRatesGibbs(GibbsMove):
    """Draws the traits' rate on every branch, and the degrees of freedom ν of the rates' prior.

    Target: ν and the rates, given the tips and K. No ratio: it draws the inner nodes, then ν with
    the rates integrated out, and then all rates, in O(Np²). A branch's change x is multivariate t,
    and with q = xᵀKx / t its rate is (ν + q) / χ²(ν + p) (Liu and Rubin 1995). The inner nodes are
    then forgotten, which keeps the move reversible. Where a branch lies in several groups, q and p
    are summed over its segments.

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
        brownian: Motion,
    ) -> None:
        require_density(prior, InverseGammaRates)
        require_density(hyperprior, ScalarPrior)
        require_motion(brownian)
        law = hyperprior.distribution
        if hyperprior.parameter is not prior.degrees or not isinstance(law, GammaAbove):
            raise ModelError(f"This move needs a GammaAbove prior on {prior.degrees.name!r}.")
        self.rates, self.degrees, self.brownian = prior.rates, prior.degrees, brownian
        if (slots := slots_of(prior, brownian)) is None:
            raise ModelError(
                "The tree of the traits must be a RatedTree, whose rates are the "
                f"BranchValues of {prior.rates.name!r}."
            )
        self.slots, self._law = slots, (law.shape, 1 / law.scale, law.low)
        terms = brownian.terms if isinstance(brownian, GroupedBrownian) else [brownian]
        super().__init__(self.rates, self.degrees, accounts_for=(prior, hyperprior, *terms))

    def update(self, rng: np.random.Generator) -> None:
        stream, rates, p = new_stream(rng), self.rates.value, self.brownian.centred.value.shape[1]
        slots, by_segment = self._squared_changes(stream)
        is_informed = ~np.isnan(by_segment)
        slots, by_segment = slots[is_informed], by_segment[is_informed]
        squares = np.bincount(slots, by_segment, len(rates)) * rates
        changes = squares, np.bincount(slots, minlength=len(rates)), p
        degrees = variable_rates.draw_degrees(stream, self.degrees.value, *changes, *self._law)
        rates = np.empty(len(rates))
        variable_rates.draw_rates(stream, degrees, *changes, rates)
        self.rates.value, self.degrees.value = rates, degrees

    def _squared_changes(self, stream: Stream) -> tuple[Ints, Floats]:
        """Draw the inner nodes. Return each segment's rate's slot, and xᵀKx over its length."""
        brownian, slots = self.brownian, self.slots.value
        tree = brownian.tree.value
        variances = brownian.diffusion.variances(tree)
        if isinstance(brownian, GroupedBrownian):
            nodes = brownian.draw_nodes(stream)
            factors = brownian.factors()
            squares = squared_segments(tree.parent, variances, tree.groups, nodes, factors)
            return slots[brownian.tree.segments.value.branch], squares
        independent = frozen(brownian.centred.value @ np.linalg.cholesky(brownian.precision.value))
        shape = tree.parent, variances, tree.retention, tree.order
        return slots, variable_rates.squared_changes(stream, *shape, independent)
