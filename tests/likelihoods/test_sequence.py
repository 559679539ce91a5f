"""Compiled pruning against matrix exponentials and sums in log space."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm
from scipy.special import logsumexp

from gptem.core import Constant
from gptem.data.alignment import Alignment
from gptem.data.tree import Tree
from gptem.likelihoods.sequence import SequenceLikelihood
from gptem.likelihoods.site_rates import DiscreteGamma
from gptem.likelihoods.substitution import GTR, JukesCantor
from tests.tree_support import coalescent_tree, names, rate_matrix

RATES, FREQUENCIES = [1, 3, 0.5, 0.8, 5, 1], np.array([0.3, 0.3, 0.15, 0.25])


def slow_log_likelihood(alignment, tree, site_rates, branch_rates):
    q = rate_matrix(RATES, FREQUENCIES)
    allowed = alignment.states[:, :, None] & np.array([1, 2, 4, 8])
    categories = []
    for rate in site_rates:
        logs = np.zeros((len(tree.parent), alignment.n_sites, 4))
        logs[: tree.n_tips] = np.where(allowed, 0, -np.inf)
        for node in tree.order[:-1]:
            p = expm(q * rate * branch_rates[node] * tree.length[node])
            logs[tree.parent[node]] += logsumexp(logs[node][:, None, :], b=p, axis=2)
        categories.append(logsumexp(logs[tree.order[-1]], b=FREQUENCIES, axis=1))
    return np.sum(logsumexp(categories, axis=0) - np.log(len(site_rates)))


def check(tree, states, site_rates, rng):
    alignment, branch_rates = Alignment(tree.taxa, states), rng.uniform(0.5, 2, len(tree.parent))
    nodes = Constant(tree), GTR(RATES, FREQUENCIES), Constant(site_rates), Constant(branch_rates)
    expected = slow_log_likelihood(alignment, tree, site_rates, branch_rates)
    assert SequenceLikelihood(alignment, *nodes).value == pytest.approx(expected, rel=1e-9)
    return expected


@pytest.mark.parametrize("n_tips", [2, 3, 9])
@pytest.mark.parametrize("site_rates", [[1.0], [0.1, 0.7, 2.2]])
def test_binary_trees_with_ambiguous_and_repeated_sites(n_tips, site_rates, rng):
    states = rng.integers(1, 16, (n_tips, 11))[:, rng.integers(11, size=30)]
    check(coalescent_tree(rng.random(n_tips), 0.5, rng), states, np.array(site_rates), rng)


def test_polytomies_only_children_and_zero_lengths(rng):
    parent = [6, 6, 6, 6, 7, 9, 8, 9, 9, -1]
    tree = Tree(names(6), parent, [0.1, 0.0, 0.3, 0.2, 0.4, 0.1, 0.2, 0.1, 0.0, 0])
    check(tree, rng.integers(1, 16, (6, 12)), np.array([0.5, 1.5]), rng)


@pytest.mark.parametrize("shape", ["star", "binary"])
def test_sites_too_improbable_for_a_float(shape, rng):
    n_tips = 300
    if shape == "star":
        tree = Tree(names(n_tips), [n_tips] * n_tips + [-1], [0.01] * n_tips + [0])
    else:
        tree = coalescent_tree(np.zeros(n_tips), 0.1, rng)
    expected = check(tree, 1 << rng.integers(4, size=(n_tips, 2)), np.array([1.0]), rng)
    assert np.exp(expected / 2) == 0


def test_different_bases_at_distance_zero_are_impossible():
    tree = Tree(names(2), [2, 2, -1], [0, 0, 0])
    assert (
        SequenceLikelihood(Alignment(tree.taxa, [[1], [2]]), tree, JukesCantor()).value == -np.inf
    )


@pytest.mark.parametrize("distance", [1e-12, 0.3, 50])
def test_transition_probabilities_equal_the_matrix_exponential(distance, rng):
    cases = [(np.ones(6), np.full(4, 0.25)), ([1, 70, 1, 1, 70, 1], FREQUENCIES)]
    cases += [(rng.lognormal(0, 2, 6), rng.dirichlet(np.ones(4))) for _ in range(20)]
    for rates, frequencies in cases:
        ours = GTR(rates, frequencies).value.transition_probabilities(distance)
        np.testing.assert_allclose(
            ours, expm(rate_matrix(rates, frequencies) * distance), rtol=1e-8
        )


@pytest.mark.parametrize("shape", [0.5, 20])
def test_gamma_categories_are_the_means_of_their_slices(shape):
    gamma = stats.gamma(shape, scale=1 / shape)
    cuts = gamma.ppf(np.linspace(0, 1, 5))
    means = [4 * gamma.expect(lb=cuts[k], ub=cuts[k + 1]) for k in range(4)]
    np.testing.assert_allclose(DiscreteGamma(shape, 4).value, means, rtol=1e-6)
