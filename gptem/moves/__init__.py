"""The built-in moves, and the pieces from which graph moves are made."""

from gptem.moves.birth_death import BirthDeath
from gptem.moves.bounded import ReflectingWalk
from gptem.moves.branch_rates import BranchRate, ConstantDistance, RateSpread
from gptem.moves.conjugate import PrecisionPosterior
from gptem.moves.edge_flip import EdgeFlip
from gptem.moves.graph import GraphMove
from gptem.moves.hamiltonian import HamiltonianPrecisions
from gptem.moves.imputation import Collapsed, JointImputation
from gptem.moves.integrated_flip import IntegratedEdgeFlip
from gptem.moves.line_imputation import LineImputation
from gptem.moves.monte_carlo_flip import MonteCarloEdgeFlip
from gptem.moves.precision import GWishartGibbs, WishartGibbs
from gptem.moves.prior_ratio import PriorRatio
from gptem.moves.scalar import RandomWalk, Scale, SimplexExchange
from gptem.moves.tree_heights import NodeHeight, NodeNudge, RootScale, SubtreeScale, TreeScale
from gptem.moves.tree_topology import NNI, PruneRegraft, SubtreeSlide, TreeChoice

__all__ = [
    "NNI",
    "BirthDeath",
    "BranchRate",
    "Collapsed",
    "ConstantDistance",
    "EdgeFlip",
    "GWishartGibbs",
    "GraphMove",
    "HamiltonianPrecisions",
    "IntegratedEdgeFlip",
    "JointImputation",
    "LineImputation",
    "MonteCarloEdgeFlip",
    "NodeHeight",
    "NodeNudge",
    "PrecisionPosterior",
    "PriorRatio",
    "PruneRegraft",
    "RandomWalk",
    "RateSpread",
    "ReflectingWalk",
    "RootScale",
    "Scale",
    "SimplexExchange",
    "SubtreeScale",
    "SubtreeSlide",
    "TreeChoice",
    "TreeScale",
    "WishartGibbs",
]
