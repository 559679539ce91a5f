"""Proportions, uncertain states and independent priors, against samplers with dense matrices."""

import math

import numpy as np
import pytest
from scipy.special import expit, log_expit

import gptem
from gptem.matrices import correlations, pair_entries
from tests import dense
from tests.support import assert_same_mean, node_covariance

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::gptem.GptemWarning")]

CHAIN = [[2.0, -1.2, 0], [-1.2, 2.4, -1.2], [0, -1.2, 2]]
RUN = {"chains": 2, "draws": 3_000, "seed": 1, "jobs": 1, "quiet": True}


@pytest.fixture(scope="module")
def truth():
    return gptem.simulate(CHAIN, n_taxa=16, seed=3)


def shared(tree, root_sample_size=0.001):
    """The tree has a height of 1, so standardizing leaves it as it is."""
    return node_covariance(tree, root_sample_size)[: tree.n_tips, : tree.n_tips]


def standardized(values):
    return (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)


def table(truth, **columns):
    rows = zip(*columns.values(), strict=True)
    return {
        taxon: dict(zip(columns, row, strict=True))
        for taxon, row in zip(truth.tree.taxa, rows, strict=True)
    }


def assert_same_network(result, reference):
    assert_same_mean(pair_entries(result.draws["graph"]), reference["edges"])
    expected = pair_entries(correlations(reference["precision"]))
    assert_same_mean(pair_entries(result.draws["correlation"]), expected)


def test_proportions(truth, rng):
    x, y, z = truth.traits.values.T
    trials = rng.integers(3, 40, len(y))
    cases = rng.binomial(trials, expit(2.5 * y))
    assert np.any((cases == 0) | (cases == trials))
    odds = np.log((cases + 0.5) / (trials - cases + 0.5))

    def log_likelihood(i, row, _):
        latent = odds.mean() + odds.std(ddof=1) * row[1]
        return cases[i] * log_expit(latent) + (trials[i] - cases[i]) * log_expit(-latent)

    start = standardized(np.column_stack([x, odds, z]))
    reference = dense.sample_with_cells(start, shared(truth.tree), [1], log_likelihood, 12_000, rng)
    data = table(truth, x=x, y=cases, z=z, n=trials)
    assert_same_network(gptem.fit(data, truth.tree, proportion="y=n", **RUN), reference)


def ordinal_state(row, gaps):
    return int(row[1] > 0) + int(row[1] > gaps[0]) + int(row[1] > gaps[0] + gaps[1])


def nominal_state(row, _):
    return max((0.0, 0), (row[1], 1), (row[2], 2))[1]


@pytest.mark.parametrize("kind", ["ordinal", "nominal"])
def test_uncertain_states(kind, truth, rng):
    values, is_ordinal = standardized(truth.traits.values), kind == "ordinal"
    values[:, 1:] += [1.0, 0.0] if is_ordinal else [-0.6, -0.6]
    state = ordinal_state if is_ordinal else nominal_state
    codes = [state(row, [1, 1]) for row in values]
    # Half of the cells list a second state. Of the ordinal ones, some skip a state in between.
    n_states = 4 if is_ordinal else 3
    sets = [{code, (code + (i % 2) * (1 + i // 2 % 2)) % n_states} for i, code in enumerate(codes)]
    cells = ["/".join("abcd"[code] for code in sorted(each, reverse=True)) for each in sets]

    def log_likelihood(i, row, gaps):
        return 0.0 if state(row, gaps) in sets[i] else -math.inf

    columns, n_gaps = ([1], 2) if is_ordinal else ([1, 2], 0)
    reference = dense.sample_with_cells(
        values, shared(truth.tree), columns, log_likelihood, 40_000, rng, n_gaps
    )
    if is_ordinal:
        data, options = (
            table(truth, x=values[:, 0], y=cells, z=values[:, 2]),
            {"ordinal": {"y": "a,b,c,d"}},
        )
    else:
        data, options = table(truth, x=values[:, 0], y=cells), {"nominal": "y"}
    result = gptem.fit(data, truth.tree, **options, **RUN)
    assert result.dataset.discrete[0].states == tuple("abcd"[:n_states])
    assert_same_network(result, reference)

    if not is_ordinal:
        found = {(r["taxon"], r["state"]): r["probability"] for r in result.imputed_states.rows()}
        for i in (i for i, each in enumerate(sets) if len(each) > 1):
            drawn = [state(row, None) == min(sets[i]) for row in reference["values"][0, :, i]]
            # Both have an ESS of 400 or more.
            error = 4.5 * math.sqrt(2 * 0.25 / 400)
            assert found[truth.tree.taxa[i], "abc"[min(sets[i])]] == pytest.approx(
                np.mean(drawn), abs=error
            )


def test_independent_priors_with_a_covariate_of_individuals(truth, rng):
    row_taxon = np.repeat(np.arange(16), 1 + np.arange(16) % 2)
    is_male = rng.random(len(row_taxon)) < 0.35
    values = rng.normal(truth.traits.values[row_taxon] + np.outer(is_male, [1.0, 0, 1]), 0.5)
    design = np.column_stack([np.ones(len(values)), is_male])
    tree = shared(truth.tree, math.inf)
    reference = dense.sample_independent_priors(
        standardized(values), row_taxon, design, tree, 20_000, rng
    )

    rows = [[*row, "male" if male else "female"] for row, male in zip(values, is_male, strict=True)]
    names = {"taxa": np.array(truth.tree.taxa)[row_taxon], "columns": ["x", "y", "z", "sex"]}
    result = gptem.fit(
        rows, truth.tree, covariates="sex", rate="estimate", residual="diagonal", **names, **RUN
    )
    assert_same_network(result, reference)
    root, effect = np.moveaxis(reference["coefficients"] * values.std(axis=0, ddof=1), 2, 0)
    assert_same_mean(result.draws["root"], root + values.mean(axis=0))
    assert_same_mean(result.draws["coefficients"][..., 0], effect)
    evolved = np.diagonal(np.linalg.inv(reference["precision"]), axis1=2, axis2=3)
    assert_same_mean(result.draws["heritability"], evolved / (evolved + reference["noise"]))
