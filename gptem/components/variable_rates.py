"""A rate of evolution for each branch: `--branch-rates variable`."""

from functools import partial
from typing import Any

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.components.component import Component
from gptem.components.parts import Parts
from gptem.components.process import TraitProcess
from gptem.core import Computed, Constant, Node
from gptem.data.clade_keys import clade_keys
from gptem.data.observations import Observations
from gptem.likelihoods.branches import Branches, VariableRateTree
from gptem.moves.latent.trait_rates import ScaleAll, TraitRatesGibbs
from gptem.moves.precision.rescaling import RescalingPrecision
from gptem.parameters.numeric import Real, RealArray
from gptem.parameters.tree_sample import TreeSample
from gptem.priors.branch_rates import InverseGammaRates
from gptem.priors.distributions import GammaAbove
from gptem.priors.scalar import ScalarPrior


class VariableRates(Component):
    """Multiplies each branch's variance by r ~ InverseGamma(ν/2, ν/2).

    It comes after all other changes to the branches, and after tips without data are dropped.
    `source` is the tree before any of that.
    """

    prior = GammaAbove(2.0, 10.0, low=1.0)

    def __init__(self, source: Node[Any]) -> None:
        self.source, self.degrees = source, Real("rate_df", 5.0)

    def branches(self, tree: Node[Branches], data: Observations) -> Node[Branches]:
        n_slots, self.slots = _slots(tree, self.source)
        self.rates = RealArray("trait_rates", np.ones(n_slots), recorded=False)
        return Computed(VariableRateTree.of, tree, self.rates, self.slots, name="tree with rates")

    def parts(self, process: TraitProcess) -> Parts:
        prior = InverseGammaRates(self.rates, self.degrees)
        hyperprior = ScalarPrior(self.degrees, self.prior)
        gibbs = TraitRatesGibbs(prior, hyperprior, process.brownian, self.slots)
        scale = RescalingPrecision(
            ScaleAll(self.rates), process.precision, process.brownian.scatter
        )
        weight, start = 2 if process.latent is None else 4, partial(_scatter, self.degrees)
        return Parts([prior, hyperprior], [(gibbs, weight), (scale, 1)], starts=[start])

    def methods(self) -> str:
        return (
            "Each branch had its own rate of evolution, shared by all traits, from an inverse "
            "gamma distribution with shape and scale ν/2. So its change was multivariate t with ν "
            f"degrees of freedom, where ν had the prior {self.prior}."
        )

    @property
    def by_branch(self) -> Floats:
        return self.rates.value[self.slots.value]

    def draw_more(self, count: int, rng: np.random.Generator) -> Floats:
        """The rates of branches that no data speak of."""
        return self.degrees.value / rng.chisquare(self.degrees.value, count)


def _slots(tree: Node[Branches], source: Node[Any]) -> tuple[int, Node[Ints]]:
    """How many rates there are, and which each branch has. A clade keeps its own where it can."""
    if isinstance(source, TreeSample):
        count = max(len(each.parent) for each in source.trees)
        keys = clade_keys(tree.value.n_tips, tree.value.parent)
        return count, Computed(_by_clade, tree, keys, count, name="rate slots")
    if source.parameters:
        return len(source.value.parent), Computed(_by_number, tree, name="rate slots")
    return len(tree.value.parent), Constant(np.arange(len(tree.value.parent)), "rate slots")


def _by_clade(tree: Branches, first_keys: Ints, count: int) -> Ints:
    keys = clade_keys(tree.n_tips, tree.parent)
    _, shared, taken = np.intersect1d(keys, first_keys, return_indices=True)
    slots = np.full(len(keys), -1)
    slots[shared] = taken
    slots[slots < 0] = np.setdiff1d(np.arange(count), taken)[: len(keys) - len(shared)]
    return slots


def _by_number(tree: Branches) -> Ints:
    """The forks of an estimated tree keep their numbers as it changes."""
    return getattr(tree, "source", np.arange(len(tree.parent)))


def _scatter(degrees: Real, rng: np.random.Generator) -> None:
    degrees.value = float(np.exp(rng.uniform(1, 3)))
