"""Many small changes to a time tree, made in one compiled walk around it."""

from typing import Any

import numpy as np

from gptem.arrays import Floats, frozen
from gptem.core import GibbsMove, Parameter
from gptem.core.term import has_density, require_density
from gptem.errors import ModelError
from gptem.kernels.numerics.random import new_stream
from gptem.kernels.sequences.quartet import new_quartet
from gptem.kernels.sequences.tree_walk import walk
from gptem.kernels.sequences.walk_steps import TimedTree, Traits
from gptem.kernels.traits.contrasts import independent_contrasts
from gptem.likelihoods.branches import unrated
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.clock import RelaxedClock, StrictClock
from gptem.likelihoods.sequence import SequenceLikelihood
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.time_tree import TimeTree
from gptem.priors.branch_rates import LogNormalRates
from gptem.priors.tree import Coalescent, Yule


class TreeWalk(GibbsMove):
    """Walks `laps` times around the tree, and at each inner branch tries a few changes.

    These are an interchange of neighbours, and a new height for the fork or, under a relaxed clock,
    a new rate for one of the branches there. The walk carries the likelihoods of both sides of its
    branch, so a change costs a few nodes, where a `TreeMove` costs a path to the root.

    Target: the tree and the clock's rates, given all else. Each change is a Metropolis step with
    the ratio of `NNI`, `NodeHeight`, `BranchRate` or `ConstantDistance`. The walk's place is an
    auxiliary variable that stays uniform, and its mirror image undoes it.

    Args:
        tree_prior: The prior of the tree that moves.
        sequences: The likelihood of the alignment, under a strict or a relaxed clock.
        rate_prior: The prior of a relaxed clock's rates.
        traits: The density of the tips' values, if `can_carry` allows it. Any other term that reads
            the tree is dealt with by the chain, which is far slower.
        laps: How many times one call goes around the tree.
    """

    description = "walks around the tree, with interchanges and changes of heights and rates"
    events = tuple(
        f"{kind} {outcome}"
        for kind in ("heights", "interchanges", "rates")
        for outcome in ("proposed", "accepted")
    )
    reversible = True
    _has_sequences, _steps_a_stride = True, 4

    def __init__(
        self,
        tree_prior: Yule | Coalescent,
        sequences: SequenceLikelihood,
        rate_prior: LogNormalRates | None = None,
        traits: BrownianLikelihood | None = None,
        laps: float = 1.0,
    ) -> None:
        tree, clock = tree_prior.tree, sequences.pruning.clock
        if not isinstance(tree, TimeTree) or tree is not sequences.tree or tree.value.n_tips < 3:
            raise ModelError("A walk needs one time tree of 3 tips or more, for all its terms.")
        require_density(tree_prior, Yule if isinstance(tree_prior, Yule) else Coalescent)
        require_density(sequences, SequenceLikelihood)
        self.rates: list[Parameter[Floats]] = []
        if rate_prior and type(clock) is RelaxedClock and clock.branch_rates is rate_prior.rates:
            require_density(rate_prior, LogNormalRates)
            self.rates = [rate_prior.rates] if isinstance(rate_prior.rates, Parameter) else []
        if not isinstance(clock, RelaxedClock | StrictClock) or type(clock) is not (
            RelaxedClock if self.rates else StrictClock
        ):
            raise ModelError("A walk needs a StrictClock, or a RelaxedClock with its rates' prior.")
        if traits and not self.can_carry(traits, tree):
            raise ModelError("A walk cannot carry traits whose branch lengths are transformed.")
        self.tree, self.clock_rate = tree, clock.rate
        self.tree_prior, self.rate_prior, self.traits = tree_prior, rate_prior, traits
        self.pruning, self._room = sequences.pruning, np.empty(0)
        self.strides = max(round(laps * 2 * (tree.value.n_tips - 2)), 1)
        self.proposals_per_update = max(self.strides // 20, 1)
        terms = filter(None, (tree_prior, sequences, rate_prior, traits))
        super().__init__(tree, *self.rates, accounts_for=terms, name=type(self).__name__)

    @staticmethod
    def can_carry(traits: BrownianLikelihood, tree: TimeTree) -> bool:
        """Return whether a walk on `tree` can build in the likelihood `traits`.

        It can if each branch that the traits see is a fixed multiple of the tree's.
        """
        source, rates = unrated(traits.tree)
        others = (traits.centred, *rates)
        is_plain = source is tree and not any(tree in node.parameters for node in others)
        return is_plain and has_density(traits, BrownianLikelihood)

    def update(self, rng: np.random.Generator) -> None:
        self._walk(rng, self.strides)

    def propose(self, rng: np.random.Generator) -> float:
        self._walk(rng, min(self.strides, 4))
        return 0.0

    def _walk(self, rng: np.random.Generator, strides: int) -> None:
        pruning, tree = self.pruning, self._timed_tree()
        pruned = pruning.value
        pruning.store()  # the next update starts from here, and so finds nothing left to prune
        work = pruning.workspace(pruned)
        if self._room.shape[1:] != work.partials.shape[1:]:
            n_places = 6 + self.tree.value.n_tips * self._has_sequences
            self._room = np.empty((n_places + 1, *work.partials.shape[1:]))
            self._room[6] = 1.0
        quartet = new_quartet(work, pruned.process.frequencies, pruning.counts, self._room)
        options = self._has_sequences, strides, self._steps_a_stride
        walk(new_stream(rng), tree, self._messages(), quartet, *options, self.counts)
        self.tree.value = Chronogram.from_arrays(self.tree.value.taxa, tree.parent, tree.height)
        for rates in self.rates:
            rates.value = tree.rates
        if self._has_sequences:
            pruning.adopt(work)

    def _timed_tree(self) -> TimedTree:
        tree, prior = self.tree.value, self.tree_prior
        return TimedTree(
            tree.parent.copy(),
            tree.children.copy(),
            tree.height.copy(),
            self.rates[0].value.copy() if self.rates else np.ones(len(tree.parent)),
            float(self.clock_rate.value),
            float(self.rate_prior.sd.value) if self.rate_prior else 0.0,
            float(prior.birth_rate.value) if isinstance(prior, Yule) else 0.0,
            0.0 if isinstance(prior, Yule) else 1 / prior.population_size.value,
            float(self.pruning.counts.sum()),
        )

    def _messages(self) -> Traits:
        tree, traits = self.tree.value, self.traits
        lengths = tree.length + (tree.parent < 0)  # the root's 1 spares a division by 0
        variances, tips = lengths, np.zeros((tree.n_tips, 1))
        if traits:
            variances = traits.diffusion.variances(traits.tree.value)
            tips = traits.centred.value @ np.linalg.cholesky(traits.precision.value)
        shape = tree.parent, variances, tree.retention, tree.order
        _, _, mean, variance, _ = independent_contrasts(*shape, frozen(tips))
        below = np.column_stack([mean, variance] if traits else [variance])
        above = np.zeros((tree.n_tips, below.shape[1]))
        above[0, -1] = variances[tree.root]
        return Traits(variances / lengths, below, above)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_room": np.empty(0)}


class HeightWalk(TreeWalk):
    """A `TreeWalk` under a relaxed clock that changes only heights, and keeps every distance.

    The sequences cannot see such a change, so a lap costs a small fraction as much.

    Target: the heights and rates, given the distances and the traits. In the logarithms of the
    rates the change is a shift, so the ratio is that of the step in height (Zhang and Drummond
    2020).

    Args:
        tree_prior: The prior of the tree that moves.
        sequences: The likelihood of the alignment, under a relaxed clock.
        rate_prior: The prior of the clock's rates.
        traits: The density of the tips' values, if `can_carry` allows it.
        laps: How many times one call goes around the tree.
    """

    description = "changes of the tree at constant genetic distances"
    _has_sequences, _steps_a_stride = False, 2

    def __init__(
        self,
        tree_prior: Yule | Coalescent,
        sequences: SequenceLikelihood,
        rate_prior: LogNormalRates,
        traits: BrownianLikelihood | None = None,
        laps: float = 1.0,
    ) -> None:
        super().__init__(tree_prior, sequences, rate_prior, traits, laps)
