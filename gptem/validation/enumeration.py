"""The posterior of the graph as a sum over all graphs, with no chain."""

import math
from collections.abc import Iterator
from itertools import product

import attrs
import numpy as np

from gptem.arrays import Array, Bools, Floats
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
    """The posterior over all graphs, as `exact_posterior` returns it.

    Attributes:
        graphs: The adjacency matrix of every graph that the prior allows, the most probable first.
        probability: The posterior probability of each graph.
        edge_probability: The posterior probability of each edge, as a matrix over the traits.
        edge_error: The Monte Carlo standard error of `edge_probability`. It comes only from the
            constants of graphs that are not chordal.
    """

    graphs: Bools
    probability: Floats
    edge_probability: Floats
    edge_error: Floats


def exact_posterior(model: Model, *, draws: int = 2000, seed: Seed = None) -> ExactPosterior:
    """Compute the posterior of the graph with no chain, by a sum over all graphs.

    Each graph G has the weight p(G) I_G(δ + N, D + Δ) / I_G(δ, D), where I_G is the normalizing
    constant of the G-Wishart. The sum is feasible for up to six traits.

    Args:
        model: A model with one or more precision matrices that have a `GWishartPrior` on one graph,
            their Gaussian likelihoods, any terms that read the graph alone, and no other
            parameters.
        draws: The number of random proposals from which a constant without a closed form is
            estimated.
        seed: A whole number or a numpy generator, which makes the result repeatable.
    """
    if draws < _BATCHES:
        raise InputError(f"draws must be at least {_BATCHES}, not {draws}.")
    every = AllGraphs(model, draws, np.random.default_rng(seed))
    graphs, probability, order = every.graphs, every.probability, np.argsort(-every.probability)
    means = np.tensordot(probability, graphs, 1)
    return ExactPosterior(graphs[order], probability[order], means, every.error_of_mean(graphs))


class AllGraphs:
    """The `graphs` that a model allows, and the `probability` of each."""

    def __init__(self, model: Model, draws: int, rng: np.random.Generator) -> None:
        self.graph, self.posteriors, graph_terms = _take_apart(model)
        self.graphs, self._log_priors = _allowed(self.graph, graph_terms)

        def log_constants(delta: float, rate: Floats) -> Floats:
            laws = (GWishart(graph, delta, rate) for graph in self.graphs)
            return np.array([_log_constants(law, draws, rng) for law in laws])

        self._constants = [
            (
                log_constants(*posterior.value),
                log_constants(posterior.prior.delta, posterior.prior.rate),
            )
            for posterior in self.posteriors
            if posterior.scatters  # without data, they cancel
        ]
        self.probability = self._weigh(np.ones(_BATCHES, dtype=bool))

    def error_of_mean(self, values: Array) -> Floats:
        """The Monte Carlo standard error of the mean of `values`, which has a row a graph."""
        kept = ~np.eye(_BATCHES, dtype=bool)
        jackknife = [np.tensordot(self._weigh(batches), values, 1) for batches in kept]
        return np.std(jackknife, axis=0) * math.sqrt(_BATCHES - 1)

    def assign_draw(self, rng: np.random.Generator) -> None:
        """Set the model's graph and matrices to a draw from the posterior."""
        self.graph.value = graph = self.graphs[rng.choice(len(self.graphs), p=self.probability)]
        for posterior in self.posteriors:
            posterior.prior.precision.value = GWishart(graph, *posterior.value).sample(rng)

    def _weigh(self, batches: Bools) -> Floats:
        log_weights = self._log_priors
        for constants in self._constants:
            after, before = (np.logaddexp.reduce(x[:, batches], axis=1) for x in constants)
            log_weights = log_weights + after - before
        if not np.isfinite(log_weights.max()):
            raise NumericalError("A normalizing constant could not be estimated. Use more draws.")
        return np.exp(log_weights - np.logaddexp.reduce(log_weights))


def _take_apart(model: Model) -> tuple[Parameter[Bools], list[PrecisionPosterior], list[Term]]:
    priors = [term for term in model.terms if isinstance(term, GWishartPrior)]
    graphs, precisions = {prior.graph for prior in priors}, {prior.precision for prior in priors}
    graph = next(iter(graphs), None)
    if not (
        isinstance(graph, Parameter)
        and len(precisions) == len(priors)
        and set(model.parameters) == {graph, *precisions}
        and len(graphs) == 1
    ):
        names = ", ".join(parameter.name for parameter in model.parameters)
        raise ModelError(
            "Enumeration needs a graph and precision matrices, with one GWishartPrior each and no "
            f"other parameters. This model has: {names}."
        )
    likelihoods, graph_terms = [], []
    for term in model.terms:
        if precisions.isdisjoint(term.parameters):
            graph_terms.append(term)
        elif isinstance(term, GaussianLikelihood) and set(term.parameters) == {term.precision}:
            likelihoods.append(term)
        elif term not in priors:
            raise ModelError(f"The precision cannot be integrated out of {term.name!r}.")
    posteriors = [
        PrecisionPosterior(prior, *(t for t in likelihoods if t.precision is prior.precision))
        for prior in priors
    ]
    return graph, posteriors, graph_terms


def _allowed(graph: Parameter[Bools], terms: list[Term]) -> tuple[Bools, Floats]:
    """The graphs that `terms` allow, and their sum for each."""
    log_odds = np.zeros(graph.value.shape)
    log_odds += sum(term.pair_log_odds for term in terms if isinstance(term, GraphPrior))
    original, graphs, log_priors = graph.value, [], []
    try:
        for graph.value in _graphs(log_odds):
            if (log_prior := sum(term.value for term in terms)) > -math.inf:
                graphs.append(graph.value)
                log_priors.append(log_prior)
    finally:
        graph.value = original
    return np.array(graphs), np.array(log_priors, dtype=float)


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
