"""Moves on the groups of a tree's nodes, where only those of the tips are given."""

import math

import numpy as np

from gptem.arrays import Floats
from gptem.core import GibbsMove, MetropolisMove, Parameter
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.kernels.numerics.random import new_stream
from gptem.kernels.traits.groups import weigh_groups
from gptem.likelihoods.grouped_brownian import GroupedBrownian
from gptem.likelihoods.latent import LatentTraits
from gptem.moves.steps import step_of_any_size
from gptem.moves.wrapping import WrappingMove
from gptem.priors.markov_groups import MarkovGroups
from gptem.priors.scalar import ScalarPrior

# Of a step in log μ, which a few changes of group or many thousands may inform.
_SMALLEST_STEP, _LARGEST_STEP = 0.1, 3.0
_STEPS_IN_RATE = 2


def paints(prior: MarkovGroups, latent: LatentTraits) -> bool:
    """Whether the prior's groups are those of the branches on which these traits evolve."""
    motion = latent.brownian
    return isinstance(motion, GroupedBrownian) and motion.tree.painting is prior.groups


class GroupGibbs(GibbsMove):
    """Draws the group of every branch, and the rate μ at which groups change along the tree.

    It first draws the traits at all nodes, then μ with the groups summed out, and then the groups.
    Given the nodes, the change along a branch is evidence of its group alone. The groups are then a
    hidden Markov chain on the tree, and one pass up and one down draw them all, in O(NRp²).

    Target: μ, the groups and the traits at the joints (the nodes where the group changes), given
    the tips and each K. Each step in log μ has the ratio of the prior, of the sum over all
    assignments of groups, and of μ. The groups are drawn exactly (Felsenstein 1981; Nielsen 2002).
    The nodes that are no joints are then forgotten.

    Args:
        prior: The prior of the groups.
        hyperprior: The prior of its rate μ.
        latent: The unobserved values, on a `PaintedTree` that has the prior's `groups`.
    """

    description = "Gibbs draws of the branches' groups (Nielsen 2002)"
    reversible = True

    def __init__(self, prior: MarkovGroups, hyperprior: ScalarPrior, latent: LatentTraits) -> None:
        require_density(prior, MarkovGroups)
        if not (isinstance(latent.brownian, GroupedBrownian) and paints(prior, latent)):
            raise ModelError(f"The traits must evolve on a PaintedTree of {prior.groups.name!r}.")
        if hyperprior.parameter is not prior.rate or not isinstance(prior.rate, Parameter):
            raise ModelError(f"This move needs the prior of {prior.rate.name!r}.")
        self.prior, self.hyperprior, self.motion = prior, hyperprior, latent.brownian
        self.rate: Parameter[float] = prior.rate
        super().__init__(
            prior.groups,
            self.rate,
            self.motion.joints,
            accounts_for=(prior, hyperprior, *self.motion.terms),
            name="GroupGibbs",
        )

    def update(self, rng: np.random.Generator) -> None:
        motion, weights = self.motion, self.prior.allowed()
        tree, nodes = motion.tree.value, motion.draw_nodes(new_stream(rng))
        weigh_groups(
            tree.parent, motion.diffusion.variances(tree), nodes, motion.factors(), weights
        )
        self._update_rate(weights, rng)
        self.prior.redraw(rng, weights)
        motion.keep_joints(nodes)

    def _update_rate(self, weights: Floats, rng: np.random.Generator) -> None:
        current = self.hyperprior.value + self.prior.log_evidence(weights)
        for _ in range(_STEPS_IN_RATE):
            old, step = self.rate.value, step_of_any_size(rng, _SMALLEST_STEP, _LARGEST_STEP)
            self.rate.value = old * math.exp(step)
            proposed = self.hyperprior.value + self.prior.log_evidence(weights)
            if proposed - current + step > -rng.standard_exponential():
                current = proposed
            else:
                self.rate.value = old


class WithGroups(WrappingMove):
    """Runs `move`, which changes the tree, and draws the nodes' groups anew given the tips'.

    Another tree has other nodes, for which the old groups would mean nothing.

    Target: any. The groups are proposed from their prior given the tips' groups. So the ratio is
    that of `move`, times that conditional probability of the old groups over that of the new ones.

    Args:
        move: A proposal for the tree, such as `TreeChoice`. Wrap the result in `Collapsed`.
        prior: The prior of the groups.
    """

    def __init__(self, move: MetropolisMove, prior: MarkovGroups) -> None:
        require_density(prior, MarkovGroups)
        super().__init__(move, prior.groups, name=f"{move.name} with groups")
        self.prior = prior

    def propose(self, rng: np.random.Generator) -> float:
        log_ratio = self._log_conditional() + self.move.propose(rng)
        if log_ratio == -math.inf:
            return log_ratio
        self.prior.redraw(rng)
        return log_ratio - self._log_conditional()

    def _log_conditional(self) -> float:
        return self.prior.value - self.prior.log_evidence(self.prior.allowed())
