"""The default moves on what lies between a tree and a table: means, rates and unobserved values."""

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from gptem.core import Move, Node
from gptem.core.term import has_density
from gptem.data.tree_view import TreeView
from gptem.data.zero_distance import twin_taxa
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.cells import LatentCells
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.liabilities import Liabilities
from gptem.likelihoods.regression import (
    CoefficientPrior,
    IndependentCoefficientPrior,
    RegressionPrior,
)
from gptem.moves.defaults.survey import Survey, Weighted
from gptem.moves.defaults.traits import TraitTerms
from gptem.moves.graph.integrated_flip import IntegratedEdgeFlip
from gptem.moves.latent.clade_slice import CladeSlice
from gptem.moves.latent.coefficients import (
    CoefficientGibbs,
    IntegratedCoefficients,
    InterwovenCoefficients,
    is_in_mean,
)
from gptem.moves.latent.collapsed import Collapsed
from gptem.moves.latent.interval_shift import IntervalShift
from gptem.moves.latent.joint_imputation import JointImputation
from gptem.moves.latent.liabilities import (
    LiabilityScale,
    SubtreeShift,
    ThresholdStretch,
    has_scalable_mean,
)
from gptem.moves.latent.line_imputation import LineImputation
from gptem.moves.latent.node_groups import GroupGibbs, paints
from gptem.moves.latent.non_centred import CellCoefficients, CellStretch, CellTilt
from gptem.moves.latent.trait_rates import TraitRatesGibbs, slots_of
from gptem.moves.precision.hamiltonian import HamiltonianPrecisions
from gptem.moves.scalar import ScaleAll
from gptem.parameters.tree_sample import TreeSample
from gptem.priors.branch_rates import InverseGammaRates
from gptem.priors.distributions import GammaAbove
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior
from gptem.priors.markov_groups import MarkovGroups

# Each takes a pass over the tree in an integrated draw, so with more that is made less often.
_COEFFICIENTS_A_DRAW = 4
# A joint draw takes time in the cube of their number.
_FEW_COEFFICIENTS = 200
# A joint imputation takes time in the cube of the number of traits, and a sweep in its square.
_TRAITS_OF_A_QUICK_PASS = 10
# The mass matrix takes a gradient for each entry to measure. This is two matrices of 20 traits.
_MOST_ENTRIES_FOR_GRADIENTS = 420


def coefficient_moves(survey: Survey, traits: TraitTerms) -> Weighted:
    """Gibbs draws for each regression in the tips' mean. Any other mean gets plain steps."""
    likelihood, woven = traits.likelihood, []
    for prior in _coefficient_priors(survey, traits):
        if not is_in_mean(prior, likelihood):
            continue
        if isinstance(prior, CoefficientPrior) and prior.regression.within is None:
            yield from _conjugate_moves(prior, traits)
        else:
            woven.append(prior)
    if not woven:
        return
    size = sum(prior.regression.coefficients.value.size for prior in woven)
    is_costly = size > _FEW_COEFFICIENTS or (traits.has_groups and traits.is_large)
    is_swept = traits in survey.sweeps and woven == [survey.sweeps[traits].root]
    yield InterwovenCoefficients(likelihood, *woven), 0.5 if is_swept else 1 if is_costly else 4
    for prior in woven:
        # One of the two interwoven draws suits a mean that all taxa share, unless gaps pin it.
        if traits.latent and (traits.is_sparse or np.ptp(prior.regression.design, axis=0).any()):
            yield _integrated_coefficients(prior, traits.latent)


def trait_rate_moves(survey: Survey, traits: TraitTerms) -> Weighted:
    """Gibbs draws of the rates of the traits' branches, and a step on their common scale."""
    for prior in survey.terms(InverseGammaRates):
        hyperprior = survey.scalar_prior(prior.degrees, GammaAbove)
        if hyperprior and slots_of(prior, traits.brownian):
            # A fast branch and the latent values below it hold each other in place.
            has_free_values = any(isinstance(term, LatentCells) for term in traits.cells)
            draws_tips = _rates_draw_tips(survey, traits)
            weight = 10 if has_free_values else 6 if draws_tips else 4 if traits.latent else 2
            yield TraitRatesGibbs(prior, hyperprior, traits.likelihood), weight
            yield traits.rescaling(ScaleAll(prior.rates)), 1


def imputation_moves(survey: Survey, traits: TraitTerms) -> Weighted:
    """Draws of the missing cells, and with noise of the tips' values."""
    if (latent := traits.latent) is None:
        return
    tree, is_slow = traits.brownian.tree, traits.is_noisy or traits.is_sparse
    is_plain = not (is_slow or tree.value.is_pulled or traits.has_groups)
    by_lines = is_plain and traits.has_gaps_at_tips()
    if traits in survey.sweeps and not traits.is_sparse:
        # Other moves do most of this for far less, and the more so the more traits there are.
        is_left = not (latent.integrated.exact.all() and _rates_draw_tips(survey, traits))
        share = min(_TRAITS_OF_A_QUICK_PASS / traits.values.shape[1], 1) ** 2
        yield JointImputation(latent), share * (1.5 if is_left else 0.1)
    elif by_lines and traits.liabilities:  # they set the pace, and their own moves fill their gaps
        yield JointImputation(latent), 0.05
        yield LineImputation(latent), 2
    elif by_lines and not tree.parameters:  # on a fixed tree, scalar passes can be planned once
        yield JointImputation(latent), 0.3
        yield LineImputation(latent), 6
    else:
        yield JointImputation(latent), 0.3 if traits.is_large and _integrates(survey, traits) else 3


def integrated_moves(survey: Survey, traits: TraitTerms, flips: bool, exact: bool) -> Weighted:
    """Moves on K and the graph that ignore the imputed values, where those would hold them back."""
    if not ((latent := traits.latent) and _integrates(survey, traits)):
        return
    priors = survey.precision_priors(*latent.integrated.precisions)
    yield Collapsed(HamiltonianPrecisions(latent.integrated, *priors), latent), 0.8
    for graph in (prior.graph for prior in priors if flips):
        graph_priors = [term for term in survey.terms(GraphPrior) if term.graph is graph]
        is_shared = sum(prior.graph is graph for prior in survey.terms(GWishartPrior)) > 1
        if graph_priors and not is_shared:
            yield IntegratedEdgeFlip(latent, graph_priors[0], *priors, exact=exact), 1


def group_moves(survey: Survey, traits: TraitTerms) -> Weighted:
    """Gibbs draws of the groups of the branches, where those are sampled."""
    for prior in survey.terms(MarkovGroups):
        hyperprior = survey.scalar_prior(prior.rate)
        if hyperprior and traits.latent and paints(prior, traits.latent):
            yield GroupGibbs(prior, hyperprior, traits.latent), 1 if traits.is_large else 3


def cell_moves(survey: Survey, traits: TraitTerms) -> Weighted:
    """Moves on the values behind cells that are not plain measurements."""
    others = [term for term in survey.terms(LatentCells) if term in traits.cells]
    if bounded := [term for term in others if term.has_intervals]:
        yield IntervalShift(bounded, traits.likelihood), 8
    for cells in others:
        yield from _latent_cell_moves(survey, cells, traits)
    for term in traits.cells:
        if isinstance(term, Liabilities) and has_density(term, Liabilities):
            yield from _liability_moves(survey, term, traits)


def _latent_cell_moves(survey: Survey, cells: LatentCells, traits: TraitTerms) -> Weighted:
    likelihood = traits.likelihood
    if not cells.has_intervals:
        yield CladeSlice(cells, likelihood), 4 * len(cells.columns)
    if not cells.has_density or len(cells.columns) > 1 or np.any(cells.low == cells.high):
        return
    # What has evolved cannot be stretched in one group alone, but the residuals can.
    first = len(traits.brownian.precisions) * traits.has_groups
    for prior in survey.precision_priors(*traits.precisions)[first:]:
        yield CellStretch(cells, likelihood, prior), 2
        if prior.graph.parameters or prior.graph.value.any():
            yield CellTilt(cells, likelihood, prior), 4
    for each in _coefficient_priors(survey, traits):
        if is_in_mean(each, likelihood):
            yield CellCoefficients(cells, likelihood, each), len(each.regression.coefficients.value)


def _liability_moves(survey: Survey, liabilities: Liabilities, traits: TraitTerms) -> Weighted:
    pace = 0.4 if traits in survey.sweeps else 1  # a sweep leaves these less to do
    yield SubtreeShift(liabilities, traits.likelihood), 12 * pace
    if liabilities.gaps.parameters:
        yield ThresholdStretch(liabilities, traits.likelihood), 3 * pace
    priors = survey.precision_priors(*traits.precisions)
    others = _coefficient_priors(survey, traits)
    if priors and has_scalable_mean(traits.likelihood, [prior.regression for prior in others]):
        yield LiabilityScale(liabilities, traits.likelihood, *priors, *others), 2 * pace


def _rates_draw_tips(survey: Survey, traits: TraitTerms) -> bool:
    """Whether the draws of the branches' rates also redraw the tips behind a residual."""
    has_rates = any(slots_of(prior, traits.brownian) for prior in survey.terms(InverseGammaRates))
    return bool(has_rates and traits.latent and traits.latent.residual and not traits.has_groups)


def _integrates(survey: Survey, traits: TraitTerms) -> bool:
    """Whether the moves on matrices and graphs need all the unobserved values integrated out."""
    if not (traits.latent and (traits.is_noisy or traits.is_sparse)):
        return False
    if (sweep := survey.sweeps.get(traits)) and not traits.is_sparse:
        noise_graph = sweep.priors[-1].graph
        if not (noise_graph.parameters or noise_graph.value.any()):
            return False
    has_gradient = bool(survey.precision_priors(*traits.latent.integrated.precisions))
    size = max(len(traits.precisions), 2) * math.comb(traits.values.shape[1] + 1, 2)
    return has_gradient and size <= _MOST_ENTRIES_FOR_GRADIENTS


def _coefficient_priors(survey: Survey, traits: TraitTerms) -> list[RegressionPrior]:
    priors: list[RegressionPrior] = [
        *survey.terms(CoefficientPrior),
        *survey.terms(IndependentCoefficientPrior),
    ]
    return [prior for prior in priors if traits.uses(prior.regression.coefficients)]


def _conjugate_moves(prior: CoefficientPrior, traits: TraitTerms) -> Weighted:
    gibbs = CoefficientGibbs(prior, cast(BrownianLikelihood, traits.brownian))
    weight = 12 if traits.cells else 3 if traits.latent else 1  # cells and B hold each other back
    if traits.latent is None:
        yield gibbs, weight
    elif _twins_differ(prior, traits):
        yield IntegratedCoefficients(prior, traits.latent), 1
    else:
        yield gibbs, weight
        if traits.is_noisy or traits.is_sparse:
            yield _integrated_coefficients(prior, traits.latent)


def _integrated_coefficients(prior: RegressionPrior, latent: LatentTraits) -> tuple[Move, float]:
    share = _COEFFICIENTS_A_DRAW / prior.regression.coefficients.value.size
    return IntegratedCoefficients(prior, latent), min(share, 1)


def _twins_differ(prior: CoefficientPrior, traits: TraitTerms) -> bool:
    """Whether tips at distance 0 differ in their design, so that their values would fix B."""
    tree = traits.brownian.tree
    if not (groups := twin_taxa(_given_trees(tree))):
        return False
    row_of = dict(zip(tree.value.taxa, prior.regression.design, strict=True))
    designs = ([row_of[taxon] for taxon in group if taxon in row_of] for group in groups)
    return any(len(rows) > 1 and np.ptp(rows, axis=0).any() for rows in designs)


def _given_trees(node: Node[Any]) -> Iterator[TreeView]:
    """The trees that a transformed one is made from."""
    if isinstance(node, TreeSample):
        yield from node.trees
    elif not node.inputs and isinstance(node.value, TreeView):
        yield node.value
    for source in node.inputs:
        yield from _given_trees(source)
