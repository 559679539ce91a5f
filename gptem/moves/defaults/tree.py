"""The default moves on a time tree, its clock and its substitution model."""

from collections.abc import Collection
from typing import Any

from gptem.core import Move, Node, Parameter
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.clock import RelaxedClock, StrictClock
from gptem.likelihoods.sequence import SequenceLikelihood
from gptem.moves.defaults.scalars import step_for
from gptem.moves.defaults.survey import Survey, Weighted
from gptem.moves.scalar import SimplexExchange
from gptem.moves.tree.branch_rates import BranchRate, ConstantDistance, RateSpread
from gptem.moves.tree.guided_regraft import GuidedRegraft
from gptem.moves.tree.heights import NodeHeight, NodeNudge, RootScale, SubtreeScale, TreeScale
from gptem.moves.tree.near_root import DeepScale, RootShare
from gptem.moves.tree.topology import NNI, PruneRegraft, SubtreeSlide
from gptem.moves.tree.walk import HeightWalk, TreeWalk
from gptem.moves.wrapping import WrappingMove
from gptem.parameters.time_tree import TimeTree
from gptem.priors.branch_rates import LogNormalRates
from gptem.priors.tree import Coalescent, Yule

_MOST_MOVES_A_DRAW = 100
# What a walk leaves of each move's weight. None goes altogether, as stored runs resume with them.
_SHARES: dict[type[Move], float] = {
    **dict.fromkeys((NodeHeight, NodeNudge, NNI, BranchRate), 0.02),
    **dict.fromkeys((SubtreeSlide, PruneRegraft), 0.15),
}


class TreeMoves:
    """The moves of one time tree. Parameters in `taken` have a step of their own already.

    Attributes:
        draws_a_round: K changes much faster than a large tree does, so one round of the tree's
            moves is spread over this many draws.
    """

    def __init__(self, survey: Survey, tree: TimeTree, taken: Collection[object] = ()) -> None:
        self.survey, self.tree, self.n_tips = survey, tree, tree.value.n_tips
        self.readers = survey.model.terms_reading([tree])
        self.sequences = next((t for t in survey.terms(SequenceLikelihood) if t.tree is tree), None)
        self.clock = clock = self.sequences and self.sequences.pruning.clock
        priors = (t for t in (*survey.terms(Yule), *survey.terms(Coalescent)) if t in self.readers)
        self.prior: Any = next(priors, None)
        rates = _sampled(clock.branch_rates) if isinstance(clock, RelaxedClock) else []
        self.rate_prior = next((t for t in survey.terms(LogNormalRates) if t.rates in rates), None)
        self.rates = rates[0] if self.rate_prior else None

        # What rises and what falls when the unit of time shrinks.
        self.up = _sampled(self.prior.population_size) if isinstance(self.prior, Coalescent) else []
        self.down = _sampled(self.prior.birth_rate) if isinstance(self.prior, Yule) else []
        # Moves that prune the whole tree anew get rarer as that grows dearer.
        self.global_weight = min(4.0, max(1.0, 100 / self.n_tips))
        # Rare moves tune slowly, so they start with steps that suit the amount of data.
        self.first_step = self.n_tips**-0.5
        self._spread: Move | None = None
        self._plain = dict([*self._steps(taken), *self._clock_moves(), *self._tree_moves()])
        self.draws_a_round = max(sum(self._plain.values()) / _MOST_MOVES_A_DRAW, 1)

    def moves(self, walks: bool) -> Weighted:
        """The moves and their weights. With `walks`, those do most of the work where they can."""
        weights, n_tips = dict(self._plain), self.n_tips
        if self.sequences and n_tips > 2:
            most = max(2.0, n_tips / 20)  # on a small tree, a walk costs only a few other moves
            if walks and (fast := dict(self._walks(self.sequences, most))):
                weights = {move: min(w * _share(move), most) for move, w in weights.items()} | fast
            if self._spread:  # it is cheap, and must keep up with all the rates
                weights[self._spread] *= 1 + n_tips / 50
            weights |= self._long_jumps(self.sequences)
        return ((move, weight / self.draws_a_round) for move, weight in weights.items())

    def _steps(self, taken: Collection[object]) -> Weighted:
        """Steps on the parameters of the tree's prior, the substitution model and the clock."""
        weights: dict[Node[Any], float] = {}
        for term in self.readers:
            if term.role == "prior" or isinstance(term, SequenceLikelihood):
                weight = 5 if term.role == "prior" else self.global_weight
                weights = dict.fromkeys(term.parameters, weight) | weights
        weights |= {self.rate_prior.sd: 4} if self.rate_prior else {}
        clock_rate = self.clock.rate if isinstance(self.clock, StrictClock | RelaxedClock) else None
        for parameter in self.survey.model.parameters:
            needs_step = parameter in weights and parameter not in (self.rates, *taken)
            if needs_step and (step := step_for(self.survey, parameter, 2 * self.first_step)[0]):
                if self.rate_prior and parameter is self.rate_prior.sd:
                    self._spread = step
                yield step, weights[parameter] * (1 + isinstance(step, SimplexExchange))
            if parameter is clock_rate:
                yield TreeScale(self.tree, self.up, [*self.down, parameter]), self.global_weight

    def _clock_moves(self) -> Weighted:
        if not (self.rate_prior and (rates := self.rates)):
            return
        tree, n_tips, sd = self.tree, self.n_tips, self.rate_prior.sd
        yield BranchRate(rates, sd), 16 + 0.15 * n_tips
        if isinstance(sd, Parameter):
            yield RateSpread(sd, rates, self.first_step), self.global_weight
        yield TreeScale(tree, self.up, [*self.down, rates]), 4.0
        yield ConstantDistance(RootScale(tree), rates), 4.0
        if n_tips > 2:
            yield ConstantDistance(NodeNudge(tree), rates), 2 + 0.2 * n_tips
            yield ConstantDistance(SubtreeScale(tree), rates), 1 + 0.03 * n_tips
            yield ConstantDistance(NNI(tree), rates), 1 + 0.05 * n_tips

    def _tree_moves(self) -> Weighted:
        tree = self.tree
        yield TreeScale(tree, self.up, self.down, self.first_step), self.global_weight
        yield RootScale(tree), 8.0
        if self.n_tips > 2:
            size = self.n_tips * (0.5 if self.rates else 1.0)  # the clock's moves do the rest
            yield NodeHeight(tree), 5 + 0.1 * size
            yield NodeNudge(tree), 0.25 * size
            yield SubtreeScale(tree), 1 + 0.01 * size
            yield NNI(tree), 3 + 0.25 * size
            yield SubtreeSlide(tree), 1 + 0.15 * size
            yield PruneRegraft(tree), 1 + 0.15 * size

    def _walks(self, sequences: SequenceLikelihood, most: float) -> Weighted:
        """The walks, if they can have the tree's prior, its clock and all its data built in."""
        carried = (
            t.brownian
            for t in self.survey.traits
            if isinstance(t.brownian, BrownianLikelihood)
            and TreeWalk.can_carry(t.brownian, self.tree)
        )
        traits = next(carried, None)
        has_clock = type(self.clock) is (RelaxedClock if self.rates else StrictClock)
        others = (t for t in self.readers if t.role != "prior" and t not in (sequences, traits))
        if self.prior and has_clock and not any(others):
            terms = self.prior, sequences, self.rate_prior, traits
            yield TreeWalk(*terms), 1.0
            if self.rate_prior:
                yield HeightWalk(*terms, laps=4), min(most, 6.0)  # type: ignore[arg-type]

    def _long_jumps(self, sequences: SequenceLikelihood) -> Weighted:
        """Moves for what small steps leave stuck: the root of a large tree, and distant places."""
        tree, n_tips = self.tree, self.n_tips
        if rates := self.rates:
            yield RootShare(tree, rates), 1 + n_tips / 30
            # Standardized traits take the tree's depth as their unit of time, so K must follow it.
            deep, traits = ConstantDistance(DeepScale(tree), rates), self.survey.traits_using(tree)
            yield traits.rescaling(deep) if traits else deep, 1 + n_tips / 15
        yield GuidedRegraft(tree, sequences.alignment, rates), n_tips**2 / (500 + 4 * n_tips)


def _sampled(node: Node[Any]) -> list[Parameter[Any]]:
    return [node] if isinstance(node, Parameter) else []


def _share(move: Move) -> float:
    return _SHARES.get(type(move.move if isinstance(move, WrappingMove) else move), 1.0)
