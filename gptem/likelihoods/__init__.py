"""Likelihoods of traits and of sequences, and their parts.

N is the number of taxa and p that of the traits. K is the precision matrix, whose inverse is the
covariance that evolves in one unit of branch length, and Γ is the precision matrix of the noise at
the tips. Where an argument is a node, it may be a parameter, a derived value or a constant.
"""

from gptem.data.tree_view import node_depths
from gptem.likelihoods.branches import Diffusion, PagelTree, PulledTree, RatedTree, RescaledTree
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.cells import LatentCells
from gptem.likelihoods.clock import RelaxedClock, StrictClock
from gptem.likelihoods.gaussian import GaussianLikelihood, Scatter
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.liabilities import Liabilities
from gptem.likelihoods.painted_tree import PaintedTree
from gptem.likelihoods.regression import Regression
from gptem.likelihoods.sequence import SequenceLikelihood
from gptem.likelihoods.site_rates import DiscreteGamma
from gptem.likelihoods.substitution import (
    GTR,
    HKY,
    JukesCantor,
    SubstitutionModel,
    empirical_frequencies,
)

__all__ = [
    "GTR",
    "HKY",
    "BrownianLikelihood",
    "Diffusion",
    "DiscreteGamma",
    "GaussianLikelihood",
    "IntegratedBrownianLikelihood",
    "JukesCantor",
    "LatentCells",
    "LatentTraits",
    "Liabilities",
    "PagelTree",
    "PaintedTree",
    "PulledTree",
    "RatedTree",
    "Regression",
    "RelaxedClock",
    "RescaledTree",
    "Scatter",
    "SequenceLikelihood",
    "StrictClock",
    "SubstitutionModel",
    "empirical_frequencies",
    "node_depths",
]
