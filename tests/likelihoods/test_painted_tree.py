"""Brownian motion with a precision matrix for each group of branches, against dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import gptem
from gptem.likelihoods import (
    BrownianLikelihood,
    Diffusion,
    IntegratedBrownianLikelihood,
    LatentTraits,
    PaintedTree,
)
from gptem.parameters import RealArray
from tests.support import random_covariance, seeds, trees

ROOT_SAMPLE_SIZE = 0.5


def random_shares(tree, rng):
    shares = rng.random((len(tree.parent), 3)) * (rng.random((len(tree.parent), 3)) < 0.5)
    shares[~shares.any(axis=1), 0], shares[-1] = 1, [0, 1, 0]
    return shares / shares.sum(axis=1, keepdims=True)


def dense_covariance(tree, shares, covariances, nodes):
    """Among these nodes, trait by trait within each."""
    lengths = np.where(tree.parent < 0, 1 / ROOT_SAMPLE_SIZE, tree.length)
    paths = np.array([tree.clade(node)[nodes] for node in range(len(lengths))], dtype=float).T
    return sum(
        np.kron(paths * lengths * share @ paths.T, covariance)
        for share, covariance in zip(shares.T, covariances, strict=True)
    )


def likelihood(values, tree, shares, covariances, **options):
    precisions = [RealArray(f"k{k}", np.linalg.inv(each)) for k, each in enumerate(covariances)]
    return IntegratedBrownianLikelihood(
        gptem.Constant(values),
        precisions,
        PaintedTree(tree, shares),
        Diffusion(ROOT_SAMPLE_SIZE),
        **options,
    )


@given(trees(), seeds)
def test_the_density_and_its_gradient(tree, seed):
    rng = np.random.default_rng(seed)
    shares, (*covariances, noise) = (
        random_shares(tree, rng),
        (random_covariance(rng, 2) for _ in range(4)),
    )
    values = rng.normal(size=(tree.n_tips, 2))
    values[0, 1] = np.nan
    seen, tips = ~np.isnan(values.ravel()), np.arange(tree.n_tips)

    def expected(covariances):
        whole = dense_covariance(tree, shares, covariances, tips) + np.kron(
            np.eye(len(tips)), noise
        )
        return stats.multivariate_normal(cov=whole[np.ix_(seen, seen)]).logpdf(values.ravel()[seen])

    term = likelihood(
        values, tree, shares, covariances, residual_precision=gptem.Constant(np.linalg.inv(noise))
    )
    assert term.value == pytest.approx(expected(covariances))
    steps = 1e-5 * np.array([random_covariance(rng, 2) for _ in covariances])
    change = np.sum(steps * term.gradient([*covariances, noise])[:3])
    assert change == pytest.approx(
        (expected(covariances + steps) - expected(covariances - steps)) / 2, abs=1e-9
    )


def test_the_conjugate_terms_are_the_density_of_the_tips_and_the_joints(rng):
    tree, covariances = gptem.yule_tree(12, seed=1), [random_covariance(rng, 2) for _ in range(3)]
    groups, values = rng.integers(3, size=23), rng.normal(size=(12, 2))
    motion = LatentTraits(likelihood(values, tree, groups, covariances)).brownian
    joints = np.unique(tree.parent[:-1][groups[:-1] != groups[tree.parent[:-1]]])
    assert 0 < len(joints) < 11
    whole = dense_covariance(tree, np.eye(3)[groups], covariances, [*range(12), *joints])
    expected = stats.multivariate_normal(cov=whole).logpdf(np.append(values, motion.joints.value))
    assert sum(term.value for term in motion.terms) == pytest.approx(expected)


def test_one_matrix_is_refused_for_a_tree_with_groups(rng):
    tree = PaintedTree(gptem.yule_tree(4, seed=1), np.arange(7) % 2)
    for kind in (BrownianLikelihood, IntegratedBrownianLikelihood):
        with pytest.raises(gptem.ModelError, match="PaintedTree"):
            kind(rng.normal(size=(4, 2)), RealArray("precision", np.eye(2)), tree)
