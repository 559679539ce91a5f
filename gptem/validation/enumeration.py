"""The posterior of the graph as a sum over all graphs, with no chain."""

import math
from collections.abc import Iterator
from itertools import product

import attrs
import numpy as np

from gptem.arrays import Bools, Floats
from gptem.core import Model, Parameter, Term
from gptem.core.chain import Seed
from gptem.errors import InputError, ModelError, NumericalError
from gptem.likelihoods import GaussianLikelihood
from gptem.moves import PrecisionPosterior
from gptem.priors import GraphPrior, GWishart, GWishartPrior

_MOST_FREE_PAIRS = 15
_BATCHES = 10


@attrs.frozen(eq=False)
class ExactPosterior:
    """Every graph that the prior allows, the most probable first.

    Attributes:
        graphs: Adjacency matrices, stacked.
        probability: That of each graph.
        edge_probability: A matrix over the traits.
        edge_error: Its Monte Carlo standard error, which comes only from the constants of graphs
            that are not chordal.
    """

    graphs: Bools
    probability: Floats
    edge_probability: Floats
    edge_error: Floats


def exact_posterior(model: Model, *, draws: int = 2000, seed: Seed = None) -> ExactPosterior:
    """Weigh each graph by p(G) I_G(δ + N, D + Δ) / I_G(δ, D), for up to six traits.

    The model has a `GWishartPrior`, Gaussian likelihoods of its precision, any terms that read
    the graph alone, and no other parameters. Where a constant has no closed form, it is
    estimated from `draws` proposals.
    """
    if draws < _BATCHES:
        raise InputError(f"draws must be at least {_BATCHES}, not {draws}.")
    prior, likelihoods, graph_terms = _take_apart(model)
    posterior = PrecisionPosterior(prior, *likelihoods).value
    graphs, log_priors = map(np.array, zip(*_allowed(prior, graph_terms), strict=True))

    rng = np.random.default_rng(seed)
    after, before = (
        np.array([_log_constants(GWishart(graph, delta, rate), draws, rng) for graph in graphs])
        for delta, rate in (posterior, (prior.delta, prior.rate))
    )

    def weigh(batches: Bools) -> Floats:
        numerator, denominator = (np.logaddexp.reduce(x[:, batches], 1) for x in (after, before))
        log_weights = log_priors + numerator - denominator
        if not np.isfinite(log_weights.max()):
            raise NumericalError("A normalizing constant could not be estimated. Use more draws.")
        return np.exp(log_weights - np.logaddexp.reduce(log_weights))

    probability = weigh(np.ones(_BATCHES, dtype=bool))
    jackknife = [np.tensordot(weigh(kept), graphs, 1) for kept in ~np.eye(_BATCHES, dtype=bool)]
    order = np.argsort(-probability)
    return ExactPosterior(
        graphs[order],
        probability[order],
        np.tensordot(probability, graphs, 1),
        np.std(jackknife, axis=0) * math.sqrt(_BATCHES - 1),
    )


def _take_apart(model: Model) -> tuple[GWishartPrior, list[GaussianLikelihood], list[Term]]:
    priors = [term for term in model.terms if isinstance(term, GWishartPrior)]
    if len(priors) != 1 or set(model.parameters) != {priors[0].graph, priors[0].precision}:
        names = ", ".join(parameter.name for parameter in model.parameters)
        raise ModelError(
            "Enumeration needs a graph and a precision, with one GWishartPrior and no other "
            f"parameters. This model has: {names}."
        )
    prior, likelihoods, graph_terms = priors[0], [], []
    for term in model.terms:
        if prior.precision not in term.parameters:
            graph_terms.append(term)
        elif isinstance(term, GaussianLikelihood):
            likelihoods.append(term)
        elif term is not prior:
            raise ModelError(f"The precision cannot be integrated out of {term.name!r}.")
    return prior, likelihoods, graph_terms


def _allowed(prior: GWishartPrior, terms: list[Term]) -> list[tuple[Bools, float]]:
    """Each graph that `terms` allow, with their sum."""
    graph = prior.graph
    assert isinstance(graph, Parameter)
    log_odds = sum((t.pair_log_odds for t in terms if isinstance(t, GraphPrior)), 0 * prior.rate)
    original, allowed = graph.value, []
    try:
        for graph.value in _graphs(log_odds):
            if (log_prior := sum(term.value for term in terms)) > -math.inf:
                allowed.append((graph.value, log_prior))
    finally:
        graph.value = original
    return allowed


def _graphs(log_odds: Floats) -> Iterator[Bools]:
    free = np.triu(np.isfinite(log_odds), 1)
    if free.sum() > _MOST_FREE_PAIRS:
        raise ModelError(
            f"{free.sum()} free pairs make too many graphs to enumerate. The limit is "
            f"{_MOST_FREE_PAIRS}: use at most six traits, or force and forbid some edges."
        )
    for edges in product((False, True), repeat=free.sum()):
        upper = np.triu(log_odds == np.inf, 1)
        upper[free] = edges
        yield upper | upper.T


def _log_constants(distribution: GWishart, draws: int, rng: np.random.Generator) -> list[float]:
    """Independent estimates of log I_G, one a batch."""
    if distribution.is_chordal:
        return [distribution.log_normalizer(rng)] * _BATCHES
    return [distribution.log_normalizer(rng, draws // _BATCHES) for _ in range(_BATCHES)]
