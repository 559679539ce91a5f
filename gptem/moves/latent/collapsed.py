"""Any proposal, with the unobserved values integrated out."""

import math

import numpy as np

from gptem.core import MetropolisMove
from gptem.errors import ModelError
from gptem.likelihoods.latent import LatentTraits


class Collapsed(MetropolisMove):
    """Runs `move` with the latent values integrated out, so that they do not hold it back.

    Target: the joint posterior. The latent values are redrawn under the proposal, so none is
    ever stale. Their density cancels, which leaves the ratio of `move` with the likelihood of
    the observed cells in place of the complete one (Liu 1994).
    """

    def __init__(self, move: MetropolisMove, latent: LatentTraits) -> None:
        if move.accounts_for or not set(move.parameters).isdisjoint(latent.parameters):
            raise ModelError(f"{move.name!r} must be a plain proposal on other parameters.")
        super().__init__(
            *move.parameters,
            *latent.parameters,
            accounts_for=latent.terms,
            name=f"Collapsed {move.name}",
        )
        self.move, self.latent = move, latent
        self.tuning, self.description = move.tuning, move.description
        self.approximation, self.revision = move.approximation, move.revision

    def propose(self, rng: np.random.Generator) -> float:
        before = self.latent.integrated.value
        log_ratio = self.move.propose(rng)
        if log_ratio > -math.inf:
            log_ratio += self.latent.integrated.value - before
        if log_ratio > -math.inf:
            self.latent.redraw(rng)
        return log_ratio

    def describe_proposal(self) -> dict[str, str]:
        return self.move.describe_proposal()

    def tune(self, acceptance: float) -> None:
        self.move.tune(acceptance)
