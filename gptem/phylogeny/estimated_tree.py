"""The terms that estimate a tree from sequences."""

import math
from functools import partial

import numpy as np

from gptem.arrays import Floats
from gptem.components.parts import Parts
from gptem.core import Node
from gptem.data.alignment import Alignment
from gptem.data.dataset import Dataset
from gptem.errors import warn
from gptem.likelihoods.clock import RelaxedClock, StrictClock
from gptem.likelihoods.sequence import SequenceLikelihood
from gptem.likelihoods.site_rates import DiscreteGamma
from gptem.likelihoods.substitution import (
    GTR,
    HKY,
    JukesCantor,
    SubstitutionModel,
    empirical_frequencies,
)
from gptem.moves.tree.topology import NNI
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.numeric import Real, RealArray
from gptem.parameters.time_tree import TimeTree, TreeHeight, TreeLength
from gptem.phylogeny.own import OwnPhylogeny
from gptem.phylogeny.sequence_model import SequenceModel
from gptem.phylogeny.start_tree import start_tree
from gptem.priors.branch_rates import LogNormalRates
from gptem.priors.scalar import ScalarPrior
from gptem.priors.tree import Coalescent, Yule

# Chains start up to this many interchanges from the start tree.
_MOST_SHUFFLES = 20


class EstimatedTree:
    """Gathers the `parts` that estimate a time `tree` from an alignment."""

    def __init__(
        self, dataset: Dataset, alignment: Alignment, model: SequenceModel, own: OwnPhylogeny
    ) -> None:
        self.settings, self.priors, self.parts = model.settings, model.priors, Parts()
        if len(dataset.trees) > 1:
            warn(
                f"The tree is estimated, starting from the first of the {len(dataset.trees)} given."
            )
        given = dataset.trees[0] if dataset.trees else None
        start, rate = start_tree(alignment, given, dataset.tip_ages, model.fixed_rate)
        self.tree = TimeTree(start)
        self.parts.starts.append(partial(_scatter_tree, self.tree, start))

        self.own_prior, self.own_substitution = (
            own.new_tree_prior(self.tree),
            own.new_substitution(),
        )
        self._tree_prior()
        likelihood = SequenceLikelihood(
            alignment,
            self.tree,
            self._substitution(alignment),
            self._site_rates(),
            self._clock(rate),
        )
        self.parts.terms.append(likelihood)
        self.parts.recorded += [TreeHeight(self.tree), TreeLength(self.tree), likelihood]

    def _tree_prior(self) -> None:
        start = self.tree.value
        if self.own_prior:
            self.parts.terms += [*self.own_prior.priors, self.own_prior.node]
        elif "birth_rate" in self.priors:
            birth_rate = self._positive("birth_rate", (start.n_tips - 1) / start.total_length)
            self.parts.terms.append(Yule(self.tree, birth_rate))
        else:
            guess = start.total_length / (2 * np.sum(1 / np.arange(1, start.n_tips)))
            size = self._positive("population_size", guess)
            self.parts.terms.append(Coalescent(self.tree, size))

    def _substitution(self, alignment: Alignment) -> SubstitutionModel:
        if self.own_substitution:
            self.parts.terms += self.own_substitution.priors
            return self.own_substitution.node
        if self.settings.substitution == "jc":
            return JukesCantor()
        observed = empirical_frequencies(alignment)
        estimated = "frequencies" in self.priors
        frequencies = self._shares("frequencies", observed) if estimated else observed
        if self.settings.substitution == "hky":
            return HKY(self._positive("kappa", 4.0), frequencies)
        return GTR(self._shares("exchange_rates", np.array([1, 3, 1, 1, 3, 1]) / 10), frequencies)

    def _site_rates(self) -> DiscreteGamma | None:
        if "gamma_shape" not in self.priors:
            return None
        return DiscreteGamma(self._positive("gamma_shape", 0.5), self.settings.gamma)

    def _clock(self, guess: float) -> Node[Floats]:
        n_nodes = len(self.tree.value.parent)
        rate = self._positive("clock_rate", guess) if "clock_rate" in self.priors else guess
        if self.settings.clock == "strict":
            return StrictClock(n_nodes, rate)
        sd = self._positive("clock_sd", 0.3)
        rates = RealArray("branch_rates", np.ones(n_nodes), recorded=False)
        self.parts.terms.append(LogNormalRates(rates, sd))
        self.parts.starts.append(partial(_draw_rates, rates, sd))
        return RelaxedClock(rates, rate)

    def _positive(self, name: str, start: float) -> Real:
        """Add a positive parameter, with its prior and a scattered start."""
        parameter = Real(name, start)
        self.parts.terms.append(ScalarPrior(parameter, self.priors[name]))
        self.parts.starts.append(partial(_scatter_positive, parameter, parameter.value))
        return parameter

    def _shares(self, name: str, start: Floats) -> RealArray:
        """Add shares that sum to 1, with their prior and a scattered start."""
        parameter = RealArray(name, start)
        self.parts.terms.append(ScalarPrior(parameter, self.priors[name]))
        self.parts.starts.append(partial(_scatter_shares, parameter, start))
        return parameter


def _scatter_tree(tree: TimeTree, start: Chronogram, rng: np.random.Generator) -> None:
    scaled = start.with_heights(start.height * math.exp(rng.uniform(-0.3, 0.3)))
    tree.value = scaled if scaled.is_valid else start
    for _ in range(min(start.n_tips - 2, _MOST_SHUFFLES)):
        NNI(tree).propose(rng)


def _scatter_positive(parameter: Real, start: float, rng: np.random.Generator) -> None:
    parameter.value = start * math.exp(rng.uniform(-0.7, 0.7))


def _scatter_shares(parameter: RealArray, start: Floats, rng: np.random.Generator) -> None:
    parameter.value = rng.dirichlet(1 + 100 * start)


def _draw_rates(rates: RealArray, sd: Real, rng: np.random.Generator) -> None:
    rates.value = rng.lognormal(-0.5 * sd.value**2, sd.value, len(rates.value))
