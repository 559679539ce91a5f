"""The plainest exact graph move, which shows its work."""

import math

import numpy as np

from gptem.kernels.graphs.prior_ratio import ABANDONED, APPROXIMATED, CLOSED_FORM
from gptem.moves.graph.flip_move import Factors, FlipMove
from gptem.moves.steps import pick


class SingleFlip(FlipMove):
    """Proposes to flip the edge of one random pair. A printed step shows each factor of its ratio.

    Target: p(G, K | X), also for several K on one graph. The choice of a pair is symmetric, so
    the ratio is prior odds × Bayes factor × I_G / I_G′ (Cheng and Lenkoski 2012). For one K,
    `EdgeFlip` is far faster.
    """

    description = "flips of one edge at a time (Cheng and Lenkoski 2012)"

    _last: Factors | None = None

    def propose(self, rng: np.random.Generator) -> float:
        self._last, pairs = None, self.pairs()
        if not len(pairs):
            return -math.inf
        i, j = pairs[pick(rng, len(pairs))].tolist()
        self._last = self._flip(i, j, rng)
        return self._last.log_ratio

    def describe_proposal(self) -> dict[str, str]:
        if self._last is None:
            return {}
        return {
            "prior odds": _number(self._last.prior_odds),
            "Bayes factor, given the rest of K": " × ".join(map(_number, self._last.bayes_factors)),
            "constant I_G / I_G′": " × ".join(_constant(*c) for c in self._last.constants),
        }


def _number(logarithm: float) -> str:
    return f"{math.exp(logarithm):.3g}" if logarithm < 700 else f"exp({logarithm:.0f})"


def _constant(outcome: int, logarithm: float) -> str:
    if outcome == ABANDONED:
        return "0 (the draw from the prior failed)"
    if logarithm == -math.inf:
        return "0 (no closed form; a draw from the prior vetoed the edge)"
    how = {CLOSED_FORM: "closed form", APPROXIMATED: "an approximation"}.get(
        outcome, "no closed form; a bound, which vetoes of additions make exact"
    )
    return f"{_number(logarithm)} ({how})"
