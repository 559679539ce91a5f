"""The sum over graphs, against stored answers, the prior and the moves."""

import csv
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import gptem
from gptem import moves
from gptem.validation import TraitProblem, exact_posterior
from tests.validation.problems import Penalized, forced_edges

REFERENCE = Path(__file__).parents[1] / "reference"


def model_of(problem, rng):
    return problem.build_model(problem.draw_data(problem.draw_parameters(rng), rng))


@pytest.mark.parametrize(
    ("name", "expected", "standardize"), [("ring5", "ring5", True), ("sim1", "sim1.raw", False)]
)
def test_stored_answers(name, expected, standardize, rng):
    inputs = REFERENCE / f"{name}.csv", REFERENCE / f"{name}.nwk"
    exact = exact_posterior(gptem.Analysis(*inputs, standardize=standardize).model, seed=rng)
    with (REFERENCE / f"{expected}.expected.csv").open() as file:
        stored = [float(row["edge_probability"]) for row in csv.DictReader(file)]
    assert len(exact.graphs) == 1024
    assert np.all(np.diff(exact.probability) <= 0)
    np.testing.assert_allclose(exact.edge_probability[np.triu_indices(5, 1)], stored, atol=0.005)


def test_without_data_it_gives_the_prior_and_leaves_the_model_alone(rng):
    graph_prior, prior, _ = model_of(forced_edges(), rng).terms
    start = graph_prior.graph.value
    exact = exact_posterior(gptem.Model(graph_prior, prior), seed=rng)
    assert len(exact.graphs) == 2**7
    errors = np.abs(exact.edge_probability - graph_prior.edge_probability)
    assert np.all(errors <= 6 * exact.edge_error + 1e-12)
    assert graph_prior.graph.value is start


def test_stated_error_matches_the_spread_between_seeds(rng):
    model = model_of(TraitProblem(4), rng)
    answers = [exact_posterior(model, draws=200, seed=rng) for _ in range(40)]
    spread = np.sqrt(np.var([a.edge_probability for a in answers], axis=0, ddof=1).mean())
    stated = np.sqrt(np.mean([a.edge_error**2 for a in answers]))
    assert 0.6 < stated / spread < 1.6


def test_three_traits_have_no_error(rng):
    assert exact_posterior(model_of(TraitProblem(3), rng)).edge_error.max() < 1e-12


@pytest.mark.parametrize(
    ("kind", "draws"),
    [(moves.EdgeFlip, 20_000), pytest.param(moves.BirthDeath, 100_000, marks=pytest.mark.slow)],
)
def test_chain_matches_the_sum(kind, draws, rng):
    model = model_of(TraitProblem(n_taxa=12), rng)
    exact = exact_posterior(model, seed=rng)
    scheduler = gptem.Scheduler(kind(*model.terms), moves.GWishartGibbs(*model.terms[1:]))
    chain = gptem.Chain(model, scheduler, rng)
    chain.warm_up(500)
    graphs = []
    for _ in range(draws):
        chain.advance(1)
        graphs.append(model["graph"].value)
    batches = np.reshape(graphs, (50, -1, 5, 5)).mean(axis=1)
    error = np.hypot(batches.std(axis=0, ddof=1) / np.sqrt(50), exact.edge_error)
    for pair in combinations(range(5), 2):
        assert abs(batches.mean(axis=0)[pair] - exact.edge_probability[pair]) < 5 * error[pair]


@pytest.mark.parametrize(
    ("problem", "message"), [(Penalized(3), "integrated out"), (TraitProblem(7), "too many graphs")]
)
def test_models_that_cannot_be_enumerated(problem, message, rng):
    with pytest.raises(gptem.ModelError, match=message):
        exact_posterior(model_of(problem, rng))
