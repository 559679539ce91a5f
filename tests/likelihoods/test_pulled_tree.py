"""Ornstein-Uhlenbeck, and trees without their empty tips, against dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gptem
from gptem import Constant
from gptem.likelihoods import (
    BrownianLikelihood,
    Diffusion,
    IntegratedBrownianLikelihood,
    integrated,
)
from gptem.likelihoods.branches import PulledBranches
from gptem.likelihoods.brownian import draw_ancestors
from gptem.likelihoods.measured_tree import MeasuredTree, RerootedTree
from tests import dense
from tests.likelihoods.test_traits import mean_and_covariance
from tests.support import node_covariance, pulled_covariance, random_covariance, seeds, trees

half_lives = st.sampled_from([1e-9, 1e-3, 0.02, 0.1, 1.0, 1e4])
UNIT = Diffusion(unit_depth=True)


def standardized(tree, half_life):
    covariance = pulled_covariance(tree, half_life)
    return covariance / covariance.diagonal()[: tree.n_tips].mean()


def gappy(tree, half_life, rng, noisy):
    """A term with gaps, and a function that gives the dense covariance of all its cells."""
    n, covariances = tree.n_tips, [random_covariance(rng, 3) for _ in range(1 + noisy)]
    values = np.where(rng.random((n, 3)) < 0.4, np.nan, rng.standard_normal((n, 3)))
    values[0, 0] = 1.0
    precisions = [Constant(np.linalg.inv(covariance)) for covariance in covariances]
    term = IntegratedBrownianLikelihood(
        values,
        precisions[0],
        PulledBranches.of(tree, half_life),
        UNIT,
        residual_precision=precisions[1] if noisy else None,
    )
    rows = [standardized(tree, half_life)[:n, :n], np.eye(n)]
    return term, covariances, lambda given: sum(map(np.kron, rows, given))


def log_density(term, covariance):
    seen = ~np.isnan(term.values.ravel())
    return stats.multivariate_normal(cov=covariance[seen][:, seen]).logpdf(
        term.values.ravel()[seen]
    )


@given(trees(), half_lives, seeds)
def test_complete_likelihood(tree, half_life, seed):
    rng, n = np.random.default_rng(seed), tree.n_tips
    tips, covariance = rng.standard_normal((n, 2)), random_covariance(rng, 2)
    law = stats.matrix_normal(rowcov=standardized(tree, half_life)[:n, :n], colcov=covariance)
    pulled, precision = PulledBranches.of(tree, half_life), Constant(np.linalg.inv(covariance))
    assert BrownianLikelihood(tips, precision, pulled, UNIT).value == pytest.approx(
        law.logpdf(tips)
    )


@given(trees(), half_lives, seeds, st.booleans())
def test_integrated_likelihood(tree, half_life, seed, noisy):
    term, covariances, whole = gappy(tree, half_life, np.random.default_rng(seed), noisy)
    assert term.value == pytest.approx(log_density(term, whole(covariances)), abs=1e-5)


@pytest.mark.parametrize("half_life", [1e-300, 1e-4, 0.01, 0.3])
def test_nothing_overflows_on_a_deep_ladder_of_dated_tips(half_life, rng):
    n = 150
    parent = [n, *range(n, 2 * n - 1), *range(n + 1, 2 * n - 1), -1]
    length = np.append(rng.uniform(0.01, 1, 2 * n - 2), 0)
    tree = gptem.Tree([f"t{k}" for k in range(n)], parent, length)
    term, covariances, whole = gappy(tree, half_life, rng, noisy=False)
    assert term.value == pytest.approx(log_density(term, whole(covariances)), abs=1e-4)
    assert np.abs(term.draw_latent(rng)[0]).max() < 20


@given(trees(), st.sampled_from([0.2, 1.0, 100.0]), seeds, st.booleans())
def test_gradient(tree, half_life, seed, noisy):
    rng = np.random.default_rng(seed)
    term, at, whole = gappy(tree, half_life, rng, noisy)
    directions = np.array([random_covariance(rng, 3) - random_covariance(rng, 3) for _ in at])
    up, down = (log_density(term, whole(at + step * directions)) for step in (1e-6, -1e-6))
    slope = np.sum(np.array(term.gradient(at)) * directions)
    assert slope == pytest.approx((up - down) / 2e-6, rel=1e-3, abs=1e-3)


@given(trees(max_tips=5), half_lives, seeds)
def test_imputation(tree, half_life, seed):
    term, covariances, whole = gappy(tree, half_life, np.random.default_rng(seed), noisy=False)

    def draw_from(normals):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                integrated, "fill_normal", lambda _, x: x.put(range(x.size), normals(x.size))
            )
            return term.draw_latent(np.random.default_rng(0))[0].ravel()

    seen = np.flatnonzero(~np.isnan(term.values))
    expected = dense.condition(whole(covariances), seen, term.values.ravel()[seen])
    for found, wanted in zip(mean_and_covariance(draw_from), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-5)


@given(trees(), half_lives, seeds)
def test_ancestors_and_tips_without_data(tree, half_life, seed):
    rng, pulled = np.random.default_rng(seed), PulledBranches.of(tree, half_life)
    tips = np.where(rng.random((tree.n_tips, 1)) < 0.3, np.nan, rng.normal(size=(tree.n_tips, 1)))
    tips[0] = 1.0

    def draw_from(normals):
        given = normals(len(tree.parent))[:, None]
        return draw_ancestors(tips, np.eye(1), pulled, UNIT.variances(pulled), given).ravel()

    seen = np.flatnonzero(~np.isnan(tips))
    expected = dense.condition(standardized(tree, half_life), seen, tips.ravel()[seen])
    for found, wanted in zip(mean_and_covariance(draw_from), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-5)


@given(trees(max_tips=9), st.sampled_from([None, 0.7]), seeds)
def test_dropping_tips_gives_the_tree_that_never_had_them(tree, half_life, seed):
    rng = np.random.default_rng(seed)
    measured = rng.permutation(np.arange(tree.n_tips) < rng.integers(2, tree.n_tips + 1))
    smaller = tree.with_taxa(np.array(tree.taxa)[measured].tolist())
    whole = RerootedTree.of(tree, measured)
    assert whole.mean_depth == pytest.approx(smaller.mean_depth)
    assert whole.length.sum() == pytest.approx(tree.total_length)
    assert np.all(
        np.argsort(whole.order)[whole.parent[whole.order[:-1]]] > np.arange(len(whole.order) - 1)
    )

    def changed(branches):
        return branches if half_life is None else PulledBranches.of(branches, half_life)

    pruned, tips = MeasuredTree.of(changed(whole), measured), rng.normal(size=(smaller.n_tips, 1))
    found, expected = (
        BrownianLikelihood(tips, Constant(np.eye(1)), branches, UNIT).value
        for branches in (pruned, changed(smaller))
    )
    assert found == pytest.approx(expected)
    assert measured.all() or len(pruned.parent) == len(smaller.parent)
    assert list(pruned.branch_of[pruned.source_nodes]) == list(pruned.order)


def test_the_dense_covariances_agree_without_a_pull():
    tree = gptem.yule_tree(5, seed=1)
    np.testing.assert_allclose(pulled_covariance(tree, None), node_covariance(tree, np.inf))
