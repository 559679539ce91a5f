"""Edge flips with all latent values integrated out."""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Bools, Floats
from gptem.core.term import require_density
from gptem.kernels.numerics.sweep import sweep
from gptem.kernels.numerics.vector_rows import padded
from gptem.likelihoods.latent import LatentTraits
from gptem.moves.graph import flip_algebra as algebra
from gptem.moves.graph.graph_move import PriorRatioMove
from gptem.moves.precision.integrated_posterior import IntegratedPosterior
from gptem.priors.graph import GraphPrior
from gptem.priors.gwishart import GWishartPrior


class _Forecast(NamedTuple):
    """What the normal approximation predicts for each possible flip of one graph."""

    log_choice: Floats
    """The log probability of choosing the flip."""
    log_odds: Floats
    """The log prior ratio for adding the edge."""
    mean: Floats
    """The mean of the edge's coordinate, when the edge is present."""
    variance: Floats
    """The variance of the edge's coordinate, when the edge is present."""
    free: Bools
    table: Floats
    """The approximation's table [F h], after `sweep` has integrated out the free coordinates."""


class _State(NamedTuple):
    position: Floats
    log_density: float
    forecast: _Forecast


class IntegratedEdgeFlip(PriorRatioMove):
    """Flips edges on the likelihood of the observed cells, then redraws the latent values.

    Where much is missing or noisy, `EdgeFlip` rarely leaves the graph under which the values were
    imputed. Here a normal approximation of the posterior picks a promising flip, draws the edge's
    coordinate u, and shifts all other coordinates by their regression on u. A removal undoes that
    shift.

    Target: the exact joint posterior; the approximation only proposes. The shift has Jacobian 1, so
    the reversible-jump ratio (Green 1995) for an addition is

        posterior ratio × chance of picking the removal / (chance of picking it × density of u),

    with the prior constants supplied by `PriorRatio`.

    Args:
        latent: The `LatentTraits` that holds the unobserved values.
        graph_prior: The prior of the graph to change, which may be that of any of the matrices.
        priors: The G-Wishart prior of each K, and then that of the residual precision if there is
            one.
        exact: Whether to stop the run where a flip among many traits would be approximated. See
            `PriorRatio`.
    """

    description = "flips of edges with the unobserved values integrated out (Green 1995)"

    def __init__(
        self,
        latent: LatentTraits,
        graph_prior: GraphPrior,
        *priors: GWishartPrior,
        exact: bool = False,
    ) -> None:
        place = next((k for k, each in enumerate(priors) if each.graph is graph_prior.graph), 0)
        super().__init__(graph_prior, priors[place], exact=exact)
        others = [prior for prior in priors if prior is not self.prior]
        for prior in others:
            require_density(prior, GWishartPrior)
        self.parameters += (*(prior.precision for prior in others), *latent.parameters)
        self.accounts_for += (*others, *latent.terms)
        self.latent = latent
        self._target = target = IntegratedPosterior(latent.integrated, priors, self.tuning)
        free = np.flatnonzero(algebra.free_pairs(graph_prior)[target.rows, target.columns])
        self._entries = place * len(target.rows) + free
        self._pairs = target.rows[free], target.columns[free]
        self._flips = min(len(self._entries), len(self.prior.rate))

    @np.errstate(all="ignore")  # a flip that leads too far out is rejected
    def update(self, rng: np.random.Generator) -> None:
        if self._flips:
            state = self._state(*self._target.position(), self._forecast())
            # A random number of flips keeps the chain aperiodic when all are accepted.
            for _ in range(self._flips + int(rng.random() < 0.5)):
                state = self._flip(state, rng)
        self.latent.redraw(rng)

    def tune(self, acceptance: float) -> None:
        """Improve the normal approximation, from the current state."""
        self._target.learn()

    def _flip(self, old: _State, rng: np.random.Generator) -> _State:
        target, graph, forecast = self._target, self.graph.value, old.forecast
        k = np.argmax(forecast.log_choice + rng.gumbel(size=len(self._entries)))
        entry, mean, variance = self._entries[k], forecast.mean[k], forecast.variance[k]
        i, j = self._pairs[0][k], self._pairs[1][k]
        sign = -1 if graph[i, j] else 1
        u = old.position[entry] if graph[i, j] else rng.normal(mean, math.sqrt(variance))
        log_density_of_u = -0.5 * ((u - mean) ** 2 / variance + math.log(2 * math.pi * variance))

        saved = [parameter.value for parameter in self.parameters]
        self.graph.value = algebra.flipped(graph, i, j)
        later = self._forecast()
        # The other coordinates follow their mode given u, under the graph without the edge.
        without = forecast if sign > 0 else later
        direction = np.where(without.free, -without.table[:, entry], 0.0)
        direction[entry] = 1.0
        position = old.position + sign * u * direction
        new = self._state(position, target.assign(position), later)
        log_ratio = (
            (new.log_density - old.log_density)
            + (new.forecast.log_choice[k] - forecast.log_choice[k])
            + sign * (forecast.log_odds[k] - log_density_of_u)
        )
        if self.prior_ratio.accept(graph, i, j, log_ratio, rng, self.counts):
            return new
        for parameter, value in zip(self.parameters, saved, strict=True):
            parameter.value = value
        return old

    def _state(self, position: Floats, log_jacobian: float, forecast: _Forecast) -> _State:
        log_prior = sum(prior.value for prior in self._target.priors)
        log_density = log_prior + self.latent.integrated.value + log_jacobian
        return _State(position, log_density, forecast)

    def _forecast(self) -> _Forecast:
        (curvature, pull), free = self._target.approximation(), self._target.free()
        entries, present = self._entries, free[self._entries]
        table = padded(len(pull), len(pull) + 1)
        table[:, : len(pull)], table[:, len(pull)] = curvature, pull
        sweep(table, free)
        pivots, rest = np.abs(table[entries, entries]), table[entries, len(pull)]
        mean, variance = np.where(present, (rest, pivots), (rest / pivots, 1 / pivots))

        log_odds = algebra.log_prior_odds(self.graph_prior, self.graph.value, *self._pairs)
        log_odds -= self.prior_ratio.log_pair_ratios[self._pairs]
        log_ratio = log_odds + 0.5 * (mean**2 / variance + np.log(2 * math.pi * variance))
        log_rates = np.minimum(np.where(present, -log_ratio, log_ratio), 0.0)
        log_choice = log_rates - np.logaddexp.reduce(log_rates)
        return _Forecast(log_choice, log_odds, mean, variance, free, table)
