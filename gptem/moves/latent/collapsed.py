"""Any proposal, with the unobserved values integrated out."""

import math

import numpy as np

from gptem.core import MetropolisMove
from gptem.errors import ModelError
from gptem.likelihoods.latent import LatentTraits
from gptem.moves.wrapping import WrappingMove


class Collapsed(WrappingMove):
    """Runs `move` with the latent values integrated out, so that they do not hold it back.

    Target: the joint posterior. The latent values are redrawn under the proposal, so none is ever
    stale. Their density cancels, which leaves the ratio of `move` with the likelihood of the
    observed cells in place of the complete one (Liu 1994).

    Args:
        move: A proposal for other parameters than the latent values, with no terms built in.
        latent: The `LatentTraits` that holds the unobserved values.
    """

    def __init__(self, move: MetropolisMove, latent: LatentTraits) -> None:
        if move.accounts_for or not set(move.parameters).isdisjoint(latent.parameters):
            raise ModelError(f"{move.name!r} must be a plain proposal on other parameters.")
        name = f"Collapsed {move.name}"
        super().__init__(move, *latent.parameters, accounts_for=latent.terms, name=name)
        self.latent = latent

    def propose(self, rng: np.random.Generator) -> float:
        before = self.latent.integrated.value
        log_ratio = self.move.propose(rng)
        if log_ratio > -math.inf:
            log_ratio += self.latent.integrated.value - before
        if log_ratio > -math.inf:
            self.latent.redraw(rng)
        return log_ratio
