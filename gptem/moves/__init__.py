"""The built-in moves, and the pieces from which graph moves are made.

A move's target is the distribution that it leaves unchanged. A move that names none, or "any",
suits any model: it gives its Hastings ratio, and the chain adds the change in the model's terms.

X holds p traits of N taxa, G is the graph, and K the precision matrix. The G-Wishart prior of K has
the shape δ, the rate matrix D and the normalizing constant I_G. Υ is the covariance of the taxa
that the tree implies, and Δ = XᵀΥ⁻¹X. Latent values are those that are sampled because they were
not observed, such as missing cells.
"""

from gptem.moves.graph.birth_death import BirthDeath
from gptem.moves.graph.edge_flip import EdgeFlip
from gptem.moves.graph.flip_move import FlipMove
from gptem.moves.graph.graph_move import GraphMove
from gptem.moves.graph.integrated_flip import IntegratedEdgeFlip
from gptem.moves.graph.monte_carlo_flip import MonteCarloEdgeFlip
from gptem.moves.graph.prior_ratio import PriorRatio
from gptem.moves.graph.rival_swap import RivalSwap
from gptem.moves.graph.shared_edges import SharedEdgeGibbs
from gptem.moves.graph.single_flip import SingleFlip
from gptem.moves.latent.clade_slice import CladeSlice
from gptem.moves.latent.coefficients import (
    CoefficientGibbs,
    IntegratedCoefficients,
    InterwovenCoefficients,
)
from gptem.moves.latent.collapsed import Collapsed
from gptem.moves.latent.interval_shift import IntervalShift
from gptem.moves.latent.joint_imputation import JointImputation
from gptem.moves.latent.liabilities import LiabilityScale, SubtreeShift, ThresholdStretch
from gptem.moves.latent.line_imputation import LineImputation
from gptem.moves.latent.node_groups import GroupGibbs, WithGroups
from gptem.moves.latent.non_centred import CellCoefficients, CellStretch, CellTilt
from gptem.moves.latent.trait_rates import TraitRatesGibbs
from gptem.moves.latent.with_cells import WithLatentCells
from gptem.moves.precision.conditional import PrecisionPosterior
from gptem.moves.precision.gibbs import ColumnGibbs, GWishartGibbs, WishartGibbs
from gptem.moves.precision.hamiltonian import HamiltonianPrecisions
from gptem.moves.precision.learned_rate import RateGibbs, VarianceScale
from gptem.moves.precision.rescaling import RescalingPrecision
from gptem.moves.precision.trait_sweep import TraitSweep
from gptem.moves.scalar import RandomWalk, ReflectingWalk, Scale, ScaleAll, SimplexExchange
from gptem.moves.tree.branch_rates import BranchRate, ConstantDistance, RateSpread
from gptem.moves.tree.guided_regraft import GuidedRegraft
from gptem.moves.tree.heights import NodeHeight, NodeNudge, RootScale, SubtreeScale, TreeScale
from gptem.moves.tree.near_root import DeepScale, RootShare
from gptem.moves.tree.topology import NNI, PruneRegraft, SubtreeSlide, TreeChoice
from gptem.moves.tree.tree_move import TreeMove
from gptem.moves.tree.walk import HeightWalk, TreeWalk

__all__ = [
    "NNI",
    "BirthDeath",
    "BranchRate",
    "CellCoefficients",
    "CellStretch",
    "CellTilt",
    "CladeSlice",
    "CoefficientGibbs",
    "Collapsed",
    "ColumnGibbs",
    "ConstantDistance",
    "DeepScale",
    "EdgeFlip",
    "FlipMove",
    "GWishartGibbs",
    "GraphMove",
    "GroupGibbs",
    "GuidedRegraft",
    "HamiltonianPrecisions",
    "HeightWalk",
    "IntegratedCoefficients",
    "IntegratedEdgeFlip",
    "IntervalShift",
    "InterwovenCoefficients",
    "JointImputation",
    "LiabilityScale",
    "LineImputation",
    "MonteCarloEdgeFlip",
    "NodeHeight",
    "NodeNudge",
    "PrecisionPosterior",
    "PriorRatio",
    "PruneRegraft",
    "RandomWalk",
    "RateGibbs",
    "RateSpread",
    "ReflectingWalk",
    "RescalingPrecision",
    "RivalSwap",
    "RootScale",
    "RootShare",
    "Scale",
    "ScaleAll",
    "SharedEdgeGibbs",
    "SimplexExchange",
    "SingleFlip",
    "SubtreeScale",
    "SubtreeShift",
    "SubtreeSlide",
    "ThresholdStretch",
    "TraitRatesGibbs",
    "TraitSweep",
    "TreeChoice",
    "TreeMove",
    "TreeScale",
    "TreeWalk",
    "VarianceScale",
    "WishartGibbs",
    "WithGroups",
    "WithLatentCells",
]
