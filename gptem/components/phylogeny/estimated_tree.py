"""The terms and moves that estimate a tree from sequences."""

import math
from functools import partial
from typing import Any

import numpy as np

from gptem.arrays import Floats
from gptem.components.parts import Parts
from gptem.components.phylogeny.sequence_model import SequenceModel
from gptem.components.phylogeny.start_tree import start_tree
from gptem.core import Node, Parameter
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
from gptem.moves.scalar import Scale, SimplexExchange
from gptem.moves.tree.branch_rates import BranchRate, ConstantDistance, RateSpread
from gptem.moves.tree.heights import NodeHeight, NodeNudge, RootScale, SubtreeScale, TreeScale
from gptem.moves.tree.topology import NNI, PruneRegraft, SubtreeSlide
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.numeric import Real, RealArray
from gptem.parameters.time_tree import TimeTree, TreeHeight, TreeLength
from gptem.priors.branch_rates import LogNormalRates
from gptem.priors.scalar import ScalarPrior
from gptem.priors.tree import Coalescent, Yule

# Chains start up to this many interchanges from the start tree.
_MOST_SHUFFLES = 20


class EstimatedTree:
    """Gathers the `parts` that estimate a time `tree` from an alignment."""

    def __init__(self, dataset: Dataset, alignment: Alignment, model: SequenceModel) -> None:
        self.settings, self.priors, self.parts = model.settings, model.priors, Parts()
        if len(dataset.trees) > 1:
            warn(
                f"The tree is estimated, starting from the first of the {len(dataset.trees)} given."
            )
        given = dataset.trees[0] if dataset.trees else None
        start, rate = start_tree(alignment, given, dataset.tip_ages, model.fixed_rate)
        self.tree = TimeTree(start)
        self.parts.starts.append(partial(_scatter_tree, self.tree, start))

        # Moves that prune the whole tree anew get rarer as that grows dearer.
        self.global_weight = min(4.0, max(1.0, 100 / start.n_tips))
        # Rare moves tune slowly, so they start with steps that suit the amount of data.
        self.first_step = start.n_tips**-0.5
        # What rises and what falls when the unit of time shrinks.
        self.times: list[Parameter[Any]] = []
        self.rates: list[Parameter[Any]] = []

        self._tree_prior()
        likelihood = SequenceLikelihood(
            alignment,
            self.tree,
            self._substitution(alignment),
            self._site_rates(),
            self._clock(rate),
        )
        self._tree_moves()
        self.parts.terms.append(likelihood)
        self.parts.recorded += [TreeHeight(self.tree), TreeLength(self.tree), likelihood]

    def _tree_prior(self) -> None:
        start = self.tree.value
        if "birth_rate" in self.priors:
            birth_rate = self._positive("birth_rate", (start.n_tips - 1) / start.total_length, 5)
            self.parts.terms.append(Yule(self.tree, birth_rate))
            self.rates.append(birth_rate)
        else:
            guess = start.total_length / (2 * np.sum(1 / np.arange(1, start.n_tips)))
            size = self._positive("population_size", guess, 5)
            self.parts.terms.append(Coalescent(self.tree, size))
            self.times.append(size)

    def _substitution(self, alignment: Alignment) -> SubstitutionModel:
        if self.settings.substitution == "jc":
            return JukesCantor()
        observed = empirical_frequencies(alignment)
        estimated = "frequencies" in self.priors
        frequencies = self._shares("frequencies", observed) if estimated else observed
        if self.settings.substitution == "hky":
            return HKY(self._positive("kappa", 4.0, self.global_weight), frequencies)
        return GTR(self._shares("exchange_rates", np.array([1, 3, 1, 1, 3, 1]) / 10), frequencies)

    def _site_rates(self) -> DiscreteGamma | None:
        if "gamma_shape" not in self.priors:
            return None
        shape = self._positive("gamma_shape", 0.5, self.global_weight)
        return DiscreteGamma(shape, self.settings.gamma)

    def _clock(self, guess: float) -> Node[Floats]:
        tree, moves = self.tree, self.parts.moves
        n_tips, n_nodes = tree.value.n_tips, len(tree.value.parent)
        rate: Real | float = guess
        if "clock_rate" in self.priors:
            rate = self._positive("clock_rate", guess, self.global_weight)
            moves.append((TreeScale(tree, self.times, [*self.rates, rate]), self.global_weight))
        if self.settings.clock == "strict":
            return StrictClock(n_nodes, rate)

        sd = self._positive("clock_sd", 0.3, 4)
        rates = RealArray("branch_rates", np.ones(n_nodes), recorded=False)
        self.parts.terms.append(LogNormalRates(rates, sd))
        self.parts.starts.append(partial(_draw_rates, rates, sd))
        moves += [
            (BranchRate(rates, sd), 16 + 0.15 * n_tips),
            (RateSpread(sd, rates, self.first_step), self.global_weight),
            (TreeScale(tree, self.times, [*self.rates, rates]), 4.0),
            (ConstantDistance(RootScale(tree), rates), 4.0),
        ]
        if n_tips > 2:
            moves += [
                (ConstantDistance(NodeNudge(tree), rates), 2 + 0.2 * n_tips),
                (ConstantDistance(SubtreeScale(tree), rates), 1 + 0.03 * n_tips),
                (ConstantDistance(NNI(tree), rates), 1 + 0.05 * n_tips),
            ]
        return RelaxedClock(rates, rate)

    def _tree_moves(self) -> None:
        tree, n_tips = self.tree, self.tree.value.n_tips
        self.parts.moves += [
            (TreeScale(tree, self.times, self.rates, self.first_step), self.global_weight),
            (RootScale(tree), 8.0),
        ]
        if n_tips > 2:
            # A relaxed clock has moves of its own for heights and topology.
            size = n_tips * (1.0 if self.settings.clock == "strict" else 0.5)
            self.parts.moves += [
                (NodeHeight(tree), 5 + 0.1 * size),
                (NodeNudge(tree), 0.25 * size),
                (SubtreeScale(tree), 1 + 0.01 * size),
                (NNI(tree), 3 + 0.25 * size),
                (SubtreeSlide(tree), 1 + 0.15 * size),
                (PruneRegraft(tree), 1 + 0.15 * size),
            ]

    def _positive(self, name: str, start: float, weight: float) -> Real:
        """A positive parameter with its prior, its move and a scattered start."""
        parameter = Real(name, start)
        self.parts.terms.append(ScalarPrior(parameter, self.priors[name]))
        self.parts.moves.append((Scale(parameter, 2 * self.first_step), weight))
        self.parts.starts.append(partial(_scatter_positive, parameter, parameter.value))
        return parameter

    def _shares(self, name: str, start: Floats) -> RealArray:
        """Shares that sum to 1, with their prior, their move and a scattered start."""
        parameter = RealArray(name, start)
        self.parts.terms.append(ScalarPrior(parameter, self.priors[name]))
        self.parts.moves.append(
            (SimplexExchange(parameter, 2 * self.first_step), 2 * self.global_weight)
        )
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
