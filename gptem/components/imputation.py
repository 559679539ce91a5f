"""The moves that gaps and noise call for, whichever components brought them."""

from collections.abc import Iterator

import numpy as np

from gptem.components.parts import Parts
from gptem.components.process import TraitProcess
from gptem.core import Move
from gptem.moves.graph.integrated_flip import IntegratedEdgeFlip
from gptem.moves.latent.collapsed import Collapsed
from gptem.moves.latent.joint_imputation import JointImputation
from gptem.moves.latent.line_imputation import LineImputation
from gptem.moves.precision.hamiltonian import HamiltonianPrecisions
from gptem.moves.precision.learned_rate import VarianceSweep
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior
from gptem.settings import Settings

# The mass matrix takes p² gradients to measure.
_MOST_TRAITS_FOR_GRADIENTS = 20


def imputation_moves(
    process: TraitProcess, parts: Parts, settings: Settings
) -> Iterator[tuple[Move, float]]:
    """With their weights. `parts` are those of the components."""
    if (latent := process.latent) is None:
        return
    if not process.is_sparse and any(isinstance(move, VarianceSweep) for move, _ in parts.moves):
        yield JointImputation(latent), 1.5  # the sweep does most of this, for far less
        return
    terms, seen = parts.terms, ~np.isnan(process.values)
    is_slow = process.is_noisy or process.is_sparse
    prior_of = {term.precision: term for term in terms if isinstance(term, GWishartPrior)}
    priors = [prior_of[node] for node in latent.integrated.precisions if node in prior_of]
    has_gradient = len(priors) == len(latent.integrated.precisions)
    integrates = is_slow and has_gradient and seen.shape[1] <= _MOST_TRAITS_FOR_GRADIENTS
    if process.liabilities and not is_slow and not seen.all():
        # The liabilities set the pace, and their own moves fill their gaps.
        yield JointImputation(latent), 0.05
        yield LineImputation(latent), 2
    elif is_slow or seen.all() or process.branches.parameters:
        yield JointImputation(latent), 1 if integrates and process.is_large else 3
    else:  # on a fixed tree, scalar passes can be planned once
        yield JointImputation(latent), 0.3
        yield LineImputation(latent), 6

    if integrates:
        yield Collapsed(HamiltonianPrecisions(latent.integrated, *priors), latent), 0.6
        for term in terms if settings.graph_move == "exact" else ():
            if isinstance(term, GraphPrior) and term.graph is priors[0].graph:
                yield IntegratedEdgeFlip(latent, term, *priors, exact=settings.require_exact), 1
