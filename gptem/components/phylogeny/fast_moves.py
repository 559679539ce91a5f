"""The moves that take over most of the work on an estimated tree."""

from typing import Any

from gptem.components.parts import Parts
from gptem.components.process import TraitProcess
from gptem.core import Move
from gptem.data.alignment import Alignment
from gptem.likelihoods.sequence import SequenceLikelihood
from gptem.moves.precision.rescaling import RescalingPrecision
from gptem.moves.tree.branch_rates import BranchRate, ConstantDistance
from gptem.moves.tree.guided_regraft import GuidedRegraft
from gptem.moves.tree.heights import NodeHeight, NodeNudge
from gptem.moves.tree.near_root import DeepScale, RootShare
from gptem.moves.tree.topology import NNI, PruneRegraft, SubtreeSlide
from gptem.moves.tree.walk import HeightWalk, TreeWalk
from gptem.moves.wrapping import WrappingMove
from gptem.priors.branch_rates import LogNormalRates
from gptem.priors.tree import Coalescent, Yule

# What a walk leaves of each move's weight. None goes altogether, as stored runs resume with them.
_SHARES: dict[type[Move], float] = {
    **dict.fromkeys((NodeHeight, NodeNudge, NNI, BranchRate), 0.02),
    **dict.fromkeys((SubtreeSlide, PruneRegraft), 0.15),
}


def with_fast_moves(
    phylogeny: Parts, alignment: Alignment, process: TraitProcess
) -> dict[Move, float]:
    """The phylogeny's moves and the fast ones, with their weights."""
    terms: dict[type, Any] = {type(term): term for term in phylogeny.terms}
    sequences, rate_prior = terms[SequenceLikelihood], terms.get(LogNormalRates)
    tree, traits, weights = sequences.tree, process.brownian, dict(phylogeny.moves)
    if (n_tips := tree.value.n_tips) < 3:
        return weights
    if TreeWalk.can_carry(traits, tree):
        most = max(2.0, n_tips / 20)  # on a small tree, a walk costs only a few other moves
        weights = {move: min(weight * _share(move), most) for move, weight in weights.items()}
        tree_prior = terms.get(Yule) or terms[Coalescent]
        weights[TreeWalk(tree_prior, sequences, rate_prior, traits)] = 1.0
        if rate_prior:
            weights[HeightWalk(tree_prior, sequences, rate_prior, traits, laps=4)] = min(most, 6.0)
    if rate_prior:
        for move in weights:
            if move.parameters == (rate_prior.sd,):  # cheap, and it must keep up with all the rates
                weights[move] *= 1 + n_tips / 50
        weights[RootShare(tree, rate_prior.rates)] = 1 + n_tips / 30
        # Standardized traits take the tree's depth as their unit of time, so K has to follow it.
        deep = ConstantDistance(DeepScale(tree), rate_prior.rates)
        weights[RescalingPrecision(deep, process.precision, traits.scatter)] = 1 + n_tips / 15
    regraft = GuidedRegraft(tree, alignment, rate_prior.rates if rate_prior else None)
    return weights | {regraft: n_tips**2 / (500 + 4 * n_tips)}


def _share(move: Move) -> float:
    return _SHARES.get(type(move.move if isinstance(move, WrappingMove) else move), 1.0)
