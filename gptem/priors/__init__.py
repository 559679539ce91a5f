"""Priors, and the distributions behind them."""

from gptem.priors.branch_rates import LogNormalRates
from gptem.priors.distributions import Dirichlet, Exponential, Gamma, LogNormal, Normal, Uniform
from gptem.priors.graph import (
    BernoulliGraphPrior,
    BetaBinomialGraphPrior,
    GraphPrior,
    UniformGraphPrior,
)
from gptem.priors.gwishart import GWishartPrior, WishartPrior
from gptem.priors.gwishart_distribution import GWishart
from gptem.priors.scalar import ScalarPrior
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
    "GraphPrior",
    "LogNormal",
    "LogNormalRates",
    "Normal",
    "ScalarPrior",
    "Uniform",
    "UniformGraphPrior",
    "UniformOverSample",
    "WishartPrior",
    "Yule",
]
