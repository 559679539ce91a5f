"""The part of a graph move that brings in the G-Wishart prior's normalizing constant."""

import math

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.core import Computed
from gptem.errors import ModelError
from gptem.kernels.graphs import prior_ratio
from gptem.kernels.numerics.random import new_stream
from gptem.priors.gwishart import GWishartPrior

_OUT_OF_REACH = (
    "The chain has reached graphs too large and dense for exact flips. Use fewer traits or a "
    "lower --edge-prior, or drop --require-exact to allow an approximation."
)


class PriorRatio:
    """Accepts or rejects edge flips, allowing for the G-Wishart prior's normalizing constant.

    Adding an edge e to a graph G brings the factor I_G / I_{G+e} into the ratio, and that has no
    general formula. A move works with `log_pair_ratios[i, j]` in place of log I_{G+e} / I_G, and
    `accept` makes up the difference, in closed form or with one exact draw from the prior.

    That draw gets costly on large graphs that are far from chordal. Up to 15 traits it is always
    made. With more, a flip whose draw would be too slow uses the approximation of Mohammadi, Massam
    and Letac (2023), and is counted.

    Args:
        prior: The G-Wishart prior of the precision matrix K.
        exact: Whether to make far slower draws in place of the approximation. A flip that is beyond
            even those then stops the run.
    """

    events = ("proposed", "accepted", "approximated", "abandoned")
    """The names of a flip move's counts. Abandoned flips, whose draw failed, cause no bias."""

    def __init__(self, prior: GWishartPrior, *, exact: bool = False) -> None:
        self.prior, self.exact = prior, exact
        self._log_pair_ratios = Computed(_log_pair_ratios, prior.delta, prior.rate_node)
        p = len(prior.rate)
        # Work is counted in rows of the Cholesky factor, which take about 0.2 µs each.
        self.max_work = math.inf if p <= 15 else 2e6 if exact else 2e4 if p <= 30 else 100.0
        self.attempts = int(min(20 * self.max_work, 1e6))
        # On so few traits, no graph needs more than some hundreds of attempts on average.
        if p <= 12 and prior.delta >= 3 and np.count_nonzero(prior.rate) == p:
            self.attempts = prior_ratio.UNLIMITED

    @property
    def log_pair_ratios(self) -> Floats:
        """The stand-in for log I_{G+e} / I_G, for each pair of traits.

        Read it anew at each step, like the prior's `rate`: both change if D is learned.
        """
        return self._log_pair_ratios.value

    def accept(
        self, graph: Bools, i: int, j: int, log_ratio: float, rng: np.random.Generator, counts: Ints
    ) -> bool:
        """Decide on one flip under one prior, and return whether to make it.

        For a proposal with several flips or priors, use a `FlipMove`.

        Args:
            graph: The adjacency matrix before the flip.
            i, j: The numbers of the two traits.
            log_ratio: The flip's log Metropolis-Hastings ratio, with `log_pair_ratios[i, j]`
                subtracted for an addition and added for a removal.
            rng: The chain's generator.
            counts: The move's counts of `events`, to which the outcome is added.
        """
        outcome = prior_ratio.decide_flip(
            new_stream(rng),
            graph.copy(),
            int(i),
            int(j),
            float(log_ratio + rng.standard_exponential()),
            self.prior.delta,
            self.prior.rate,
            self.log_pair_ratios[i, j],
            self.max_work,
            self.attempts,
            counts,
        )
        self.enforce(counts)
        return outcome

    def enforce(self, counts: Ints) -> None:
        """Raise `ModelError` if flips must be exact, and `counts` has one that was approximated."""
        if self.exact and counts[prior_ratio.APPROXIMATED]:
            raise ModelError(_OUT_OF_REACH)


def _log_pair_ratios(delta: float, rate: Floats) -> Floats:
    return prior_ratio.log_pair_ratios(delta, rate)  # a kernel itself would be pickled whole


def constant_factor(
    ratio: PriorRatio, graph: Bools, i: int, j: int, rng: np.random.Generator
) -> tuple[int, float]:
    """Return how a flip's ratio of normalizing constants was handled, and its log factor.

    The log factor is to be added to the flip's log acceptance ratio. It is −inf if the draw from
    the prior vetoes the flip.
    """
    prior, log_pair_ratio = ratio.prior, ratio.log_pair_ratios[i, j]
    outcome, log_factor = prior_ratio.flip_factor(
        new_stream(rng),
        graph.copy(),
        i,
        j,
        prior.delta,
        prior.rate,
        log_pair_ratio,
        ratio.max_work,
        ratio.attempts,
    )
    if ratio.exact and outcome == prior_ratio.APPROXIMATED:
        raise ModelError(_OUT_OF_REACH)
    return outcome, log_factor + (log_pair_ratio if graph[i, j] else -log_pair_ratio)
