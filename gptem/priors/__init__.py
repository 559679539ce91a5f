"""Priors, and the distributions behind them.

G is the graph, and K the precision matrix of p traits, which is zero where G has no edge. The
G-Wishart prior of K has the shape δ, the rate matrix D and the normalizing constant I_G(δ, D).
"""

from gptem.priors.branch_rates import InverseGammaRates, LogNormalRates
from gptem.priors.distributions import (
    Dirichlet,
    Exponential,
    Gamma,
    GammaAbove,
    LogNormal,
    LogUniform,
    Normal,
    Uniform,
)
from gptem.priors.graph import (
    BernoulliGraphPrior,
    BetaBinomialGraphPrior,
    GraphPrior,
    UniformGraphPrior,
)
from gptem.priors.gwishart import GWishartPrior, LearnedRatePrior, WishartPrior
from gptem.priors.gwishart_distribution import GWishart
from gptem.priors.markov_groups import MarkovGroups
from gptem.priors.scalar import ScalarPrior
from gptem.priors.shared_edges import SharedEdgePrior
from gptem.priors.tree import Coalescent, UniformOverSample, Yule

__all__ = [
    "BernoulliGraphPrior",
    "BetaBinomialGraphPrior",
    "Coalescent",
    "Dirichlet",
    "Exponential",
    "GWishart",
    "GWishartPrior",
    "Gamma",
    "GammaAbove",
    "GraphPrior",
    "InverseGammaRates",
    "LearnedRatePrior",
    "LogNormal",
    "LogNormalRates",
    "LogUniform",
    "MarkovGroups",
    "Normal",
    "ScalarPrior",
    "SharedEdgePrior",
    "Uniform",
    "UniformGraphPrior",
    "UniformOverSample",
    "WishartPrior",
    "Yule",
]
