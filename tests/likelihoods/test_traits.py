"""The passes over a tree against dense matrices."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gptem
from gptem import Constant, Tree, yule_tree
from gptem.likelihoods import (
    BrownianLikelihood,
    Diffusion,
    IntegratedBrownianLikelihood,
    integrated,
)
from gptem.likelihoods.branches import pagel_transform
from gptem.likelihoods.brownian import draw_ancestors
from gptem.parameters import TreeSample
from tests.support import REFERENCE, node_covariance, random_covariance, seeds, trees

any_tree = trees() | trees(zero_tips=True)
DIFFUSION = Diffusion(root_sample_size=0.2, root_mean=0.7)


@given(any_tree, st.integers(1, 4), seeds)
def test_complete_likelihood(tree, p, seed):
    rng, n = np.random.default_rng(seed), tree.n_tips
    tips, covariance = rng.standard_normal((n, p)), random_covariance(rng, p)
    dense = stats.matrix_normal(
        np.full((n, p), 0.7), node_covariance(tree, 0.2)[:n, :n], covariance
    )
    term = BrownianLikelihood(tips, Constant(np.linalg.inv(covariance)), tree, DIFFUSION)
    assert term.value == pytest.approx(dense.logpdf(tips))


@st.composite
def problems(draw, n_traits=(1, 2, 3, 4, 5, 8, 9, 17)):
    """Any gaps, with or without a residual, repeated rows and known errors."""
    tree, p, rng = (
        draw(any_tree),
        draw(st.sampled_from(n_traits)),
        np.random.default_rng(draw(seeds)),
    )
    residual = random_covariance(rng, p) if draw(st.booleans()) else None
    repeats = residual is not None and draw(st.booleans())
    rows = rng.integers(tree.n_tips, size=9) if repeats else np.arange(tree.n_tips)
    values = rng.standard_normal((len(rows), p))
    values[rng.random(values.shape) < draw(st.sampled_from([0, 0.2, 0.6]))] = np.nan
    values[0, 0] = 1.0
    errors = rng.random(values.shape) * (rng.random(values.shape) < draw(st.sampled_from([0, 0.5])))
    covariances = [random_covariance(rng, p)] + ([] if residual is None else [residual])
    term = IntegratedBrownianLikelihood(
        values,
        Constant(np.linalg.inv(covariances[0])),
        tree,
        DIFFUSION,
        residual_precision=None if residual is None else Constant(np.linalg.inv(residual)),
        standard_errors=errors,
        row_taxon=rows,
    )
    return SimpleNamespace(
        term=term, tree=tree, rows=rows, values=values, errors=errors, covariances=covariances
    )


def dense_model(problem, covariances):
    """The covariance of (tips, individuals), that of the observed cells, and where those are."""
    n, p = problem.tree.n_tips, problem.values.shape[1]
    nodes = np.concatenate([np.arange(n), problem.rows])
    latent = np.kron(node_covariance(problem.tree, 0.2)[np.ix_(nodes, nodes)], covariances[0])
    if len(covariances) > 1:
        latent[n * p :, n * p :] += np.kron(np.eye(len(problem.rows)), covariances[1])
    cells = np.flatnonzero(~np.isnan(problem.values))
    observed = latent[np.ix_(n * p + cells, n * p + cells)] + np.diag(
        problem.errors.flat[cells] ** 2
    )
    return latent, observed, n * p + cells, problem.values.flat[cells] - 0.7


def dense_log_density(problem, covariances):
    _, observed, _, data = dense_model(problem, covariances)
    return stats.multivariate_normal(cov=observed).logpdf(data)


@given(problems())
def test_integrated_likelihood(problem):
    assert problem.term.value == pytest.approx(dense_log_density(problem, problem.covariances))


@given(problems(), seeds)
def test_gradient(problem, seed):
    rng, at = np.random.default_rng(seed), problem.covariances
    directions = [random_covariance(rng, len(c)) - random_covariance(rng, len(c)) for c in at]
    up, down = (
        dense_log_density(problem, [c + step * d for c, d in zip(at, directions, strict=True)])
        for step in (1e-6, -1e-6)
    )
    slope = np.sum(np.array(problem.term.gradient(at)) * directions)
    assert slope == pytest.approx((up - down) / 2e-6, rel=1e-4, abs=1e-4)


def mean_and_covariance(draw_from):
    """A normal draw is affine in its standard normals, so feeding it unit vectors reveals both."""
    used = []

    def zeros(size):
        used.append(size)
        return np.zeros(size)

    mean, loadings = draw_from(zeros), []
    for unit in np.eye(sum(used)):
        parts = iter(np.split(unit, np.cumsum(used)))
        loadings.append(draw_from(lambda _, parts=parts: next(parts)) - mean)
    return mean, np.transpose(loadings) @ loadings


@given(problems((1, 2, 3, 9)).filter(lambda problem: problem.values.size <= 36))
def test_conditional_draws(problem):
    def draw_from(normals):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                integrated,
                "fill_normal",
                lambda _, out: out.put(range(out.size), normals(out.size)),
            )
            return np.concatenate(problem.term.draw_latent(np.random.default_rng(0))).ravel()

    mean, covariance = mean_and_covariance(draw_from)
    latent, observed, cells, data = dense_model(problem, problem.covariances)
    gain = np.linalg.solve(observed, latent[cells]).T
    np.testing.assert_allclose(mean, 0.7 + gain @ data, atol=1e-8)
    np.testing.assert_allclose(covariance, latent - gain @ latent[cells], atol=1e-8)


@given(any_tree, st.integers(1, 3), seeds)
def test_ancestors(tree, p, seed):
    rng, n = np.random.default_rng(seed), tree.n_tips
    tips, rate = rng.standard_normal((n, p)), random_covariance(rng, p)

    def draw_from(normals):
        given = normals(len(tree.parent) * len(rate)).reshape(-1, len(rate))
        variances = DIFFUSION.variances(tree)
        return 0.7 + draw_ancestors(tips - 0.7, np.linalg.inv(rate), tree, variances, given).ravel()

    mean, covariance = mean_and_covariance(draw_from)
    nodes = node_covariance(tree, 0.2)
    gain = np.linalg.solve(nodes[:n, :n], nodes[:n]).T
    np.testing.assert_allclose(mean, (0.7 + gain @ (tips - 0.7)).ravel(), atol=1e-8)
    np.testing.assert_allclose(covariance, np.kron(nodes - gain @ nodes[:n], rate), atol=1e-8)


@given(trees(), st.floats(0, 1))
def test_pagels_lambda_scales_the_shared_paths(tree, pagel_lambda):
    n = tree.n_tips
    expected = node_covariance(tree, np.inf)[:n, :n] * np.where(np.eye(n), 1, pagel_lambda)
    transformed = node_covariance(pagel_transform(tree, pagel_lambda), np.inf)
    np.testing.assert_allclose(transformed[:n, :n], expected, atol=1e-12)


def test_tips_at_distance_zero_count_once_if_equal_and_are_impossible_otherwise():
    twins = Tree("abc", [3, 3, 4, 4, -1], [0, 0, 1, 1, 0])
    single, precision = Tree("ac", [2, 2, -1], [1, 1, 0]), Constant(np.eye(1))
    once = BrownianLikelihood([[1.0], [2.0]], precision, single).value
    assert BrownianLikelihood([[1.0], [1.0], [2.0]], precision, twins).value == pytest.approx(once)
    assert BrownianLikelihood([[1.0], [1.5], [2.0]], precision, twins).value == -np.inf


def test_a_deep_ladder_needs_no_recursion(rng):
    n = 3000
    parent = [n, *range(n, 2 * n - 1), *range(n + 1, 2 * n - 1), -1]
    ladder = Tree([f"t{k}" for k in range(n)], parent, [*[0.1] * (2 * n - 2), 0])
    tips, precision = rng.standard_normal((n, 2)), Constant(np.eye(2))
    complete = BrownianLikelihood(tips, precision, ladder).value
    assert IntegratedBrownianLikelihood(tips, precision, ladder).value == pytest.approx(complete)


def test_reference_likelihood_with_gaps():
    data = gptem.load_dataset(REFERENCE / "gaps3.csv", REFERENCE / "gaps3.nwk")
    precision = Constant(np.array([[2, -1.1, 0], [-1.1, 2, 0.8], [0, 0.8, 1.5]]))
    term = IntegratedBrownianLikelihood(data.values, precision, data.trees[0])
    assert term.value == pytest.approx(-60.559112, abs=1e-6)


def test_a_likelihood_that_has_seen_other_trees_equals_a_new_one(rng):
    """It keeps its arrays when the topology changes."""
    sample = TreeSample([yule_tree(12, rng) for _ in range(20)])
    values = np.where(rng.random((12, 3)) < 0.6, np.nan, rng.standard_normal((12, 3)))
    precision = Constant(np.eye(3) + 0.4)
    used = IntegratedBrownianLikelihood(values, precision, sample)
    for tree in sample.trees:
        sample.value = tree
        new = IntegratedBrownianLikelihood(Constant(values), precision, sample.value)
        assert used.value == new.value
        draws = [term.draw_latent(np.random.default_rng(1))[0] for term in (used, new)]
        np.testing.assert_array_equal(*draws)
