"""Moves on the traits' rates, where each branch has its own."""

from typing import Any

import numpy as np

from gptem.arrays import Floats, Ints, frozen
from gptem.core import GibbsMove, Node
from gptem.core.term import require_density
from gptem.data.tree_view import TreeView
from gptem.errors import ModelError
from gptem.kernels.noisy.nodes import draw_given_rows
from gptem.kernels.numerics.random import Stream, new_stream
from gptem.kernels.traits import variable_rates
from gptem.kernels.traits.groups import squared_segments
from gptem.likelihoods.branches import unrated
from gptem.likelihoods.grouped_brownian import GroupedBrownian, Motion, stacked
from gptem.likelihoods.latent import LatentTraits
from gptem.moves.latent.cell_move import Traits, parts_of, terms_of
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

    Beside a residual, a fast branch and the tip below it would hold each other in place. So on a
    tree without groups, the tips are drawn with the inner nodes, given the individuals. In
    coordinates that make both K and the residual precision diagonal, that takes scalar passes.

    Args:
        prior: The prior of the rates.
        hyperprior: The prior of ν, whose distribution is `GammaAbove`.
        traits: The Brownian likelihood, or the `LatentTraits`. Its tree is a `RatedTree`, whose
            rates are the `BranchValues` that `prior` is about.
    """

    description = "Gibbs draws of the branches' rates, with slice sampling of ν (Neal 2003)"
    reversible = True

    def __init__(self, prior: InverseGammaRates, hyperprior: ScalarPrior, traits: Traits) -> None:
        require_density(prior, InverseGammaRates)
        require_density(hyperprior, ScalarPrior)
        brownian, latent = parts_of(traits)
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
        has_noise = latent and latent.residual and not isinstance(brownian, GroupedBrownian)
        self._noisy, self.revision = (latent, 2) if has_noise else (None, 1)
        super().__init__(
            self.rates,
            self.degrees,
            *([self._noisy.tips] if self._noisy else []),
            accounts_for=(prior, hyperprior, *terms_of(traits)),
            name=f"TraitRatesGibbs({self.rates.name}, {self.degrees.name})",
        )

    def update(self, rng: np.random.Generator) -> None:
        self._draw_rates(new_stream(rng), self._noisy)

    def propose(self, rng: np.random.Generator) -> float:
        """Draw the rates and keep the tips, which is reversible."""
        self._draw_rates(new_stream(rng), None)
        return 0.0

    def _draw_rates(self, stream: Stream, noisy: LatentTraits | None) -> None:
        rates, p = self.rates.value, self.brownian.centred.value.shape[1]
        changes = *variable_rates.sum_by_rate(*self._squared_changes(stream, noisy), rates), p
        degrees = variable_rates.draw_degrees(stream, self.degrees.value, *changes, *self._law)
        rates = np.empty(len(rates))
        variable_rates.draw_rates(stream, degrees, *changes, rates)
        self.rates.value, self.degrees.value = rates, degrees

    def _squared_changes(self, stream: Stream, noisy: LatentTraits | None) -> tuple[Ints, Floats]:
        """Draw the nodes. Return each segment's rate's slot, and xᵀKx over its length."""
        brownian, slots = self.brownian, self.slots.value
        tree = brownian.tree.value
        shape = tree.parent, brownian.diffusion.variances(tree), tree.retention
        if isinstance(brownian, GroupedBrownian):
            nodes, factors = brownian.draw_nodes(stream), brownian.factors()
            squares = squared_segments(*shape[:2], tree.groups, nodes, factors)
            return slots[brownian.tree.segments.value.branch], squares
        if noisy:
            nodes = _redraw_tips(stream, noisy, tree, shape[1])
        else:
            tips = frozen(brownian.centred.value @ np.linalg.cholesky(brownian.precision.value))
            nodes = variable_rates.draw_inner_nodes(stream, *shape, tree.order, tips)
        return slots, variable_rates.squared_changes(*shape, nodes)


def _redraw_tips(stream: Stream, latent: LatentTraits, tree: TreeView, variances: Floats) -> Floats:
    """Draw the tips given the individuals. Return all nodes, in coordinates in which K is I."""
    residual, row_taxon, old = latent.residual, latent.integrated.row_taxon, latent.brownian.centred
    assert residual is not None
    root, noise_root = np.linalg.cholesky(stacked(latent.integrated.precisions))
    # The noise may be 1e-7 or 1e7 times what evolves, and its sds keep digits that variances lose.
    _, spreads, turn = np.linalg.svd(np.linalg.solve(noise_root, root))
    axes = root @ turn.T
    rows = latent.tables[-1].value - residual.expected() + old.value.take(row_taxon, axis=0)
    shape = tree.parent, variances, tree.retention, tree.order
    nodes = draw_given_rows(stream, *shape, row_taxon, rows @ axes, spreads**-2.0)
    evolved = nodes[: len(old.value)] @ np.linalg.inv(axes)
    latent.tips.value = latent.tips.value + (evolved - old.value)
    return nodes
