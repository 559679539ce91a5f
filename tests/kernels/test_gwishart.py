import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from gptem import GWishart, InputError, NumericalError
from gptem.kernels.graphs import block_gibbs, gwishart
from gptem.kernels.graphs.elimination import eliminate
from gptem.kernels.numerics.linalg import inverse, wishart_exponent
from gptem.kernels.numerics.random import new_stream
from tests.support import cycle, graph_from_edges, graphs, random_covariance, seeds

ALPHA = 1e-5
CHORDAL = graph_from_edges(5, [(0, 1), (1, 2), (0, 2), (2, 3)])
TWO_CYCLES = graph_from_edges(7, [(0, 1), (1, 2), (2, 3), (3, 0), (3, 4), (4, 5), (5, 6), (6, 3)])
BIPARTITE = graph_from_edges(6, [(i, j) for i in range(3) for j in range(3, 6)])


@given(st.integers(1, 8), seeds)
def test_small_matrix_algebra_matches_numpy(p, seed):
    rng = np.random.default_rng(seed)
    matrix, rate = random_covariance(rng, p), random_covariance(rng, p)
    np.testing.assert_allclose(inverse(matrix), np.linalg.inv(matrix), atol=1e-10)
    expected = 2.5 * np.linalg.slogdet(matrix)[1] - np.trace(matrix @ rate) / 2
    assert wishart_exponent(matrix, 5.0, rate) == pytest.approx(expected)
    assert wishart_exponent(-matrix, 5.0, rate) == -math.inf


@given(graphs(max_size=9))
def test_elimination_is_greedy_minimum_fill(graph):
    rows = eliminate(graph, np.zeros(len(graph), bool), math.inf)
    remaining, fill = nx.from_numpy_array(graph), 0

    def missing(v):
        return list(nx.non_edges(remaining.subgraph(remaining[v])))

    for v in rows.order:
        assert len(missing(v)) == min(len(missing(u)) for u in remaining)
        assert set(rows.members[v, : rows.size[v]]) == {v, *remaining[v]}
        fill += len(missing(v))
        remaining.add_edges_from(missing(v))
        remaining.remove_node(v)
    assert rows.n_fill == fill
    assert (fill == 0) == nx.is_chordal(nx.from_numpy_array(graph))


@given(graphs(), seeds)
def test_completion_formula(graph, seed):
    rng, p = np.random.default_rng(seed), len(graph)
    order = rng.permutation(p)
    graph = graph[np.ix_(order, order)]
    distribution = GWishart(graph, 3.0, random_covariance(rng, p))
    psi = np.triu(rng.standard_normal((p, p)), 1) + np.diag(rng.uniform(1, 3, p))

    completed = distribution.complete(psi)
    precision = distribution.from_psi(completed)

    free = graph | np.eye(p, dtype=bool)
    np.testing.assert_array_equal(completed[free], psi[free])
    assert np.linalg.eigvalsh(precision)[0] > 0
    np.testing.assert_allclose(precision[~free], 0, atol=1e-12 * precision.max())
    rounding = 1e-13 * np.linalg.cond(precision) * np.abs(completed).max()
    np.testing.assert_allclose(distribution.to_psi(precision), completed, atol=rounding)


@given(graphs(), seeds)
def test_draws_are_positive_definite_and_zero_off_the_graph(graph, seed):
    rng = np.random.default_rng(seed)
    distribution = GWishart(graph, 4.0, random_covariance(rng, len(graph)))
    assert math.isfinite(distribution.log_kernel(distribution.sample(rng)))


def chi_square_p_value(draws, graph, delta, rate):
    """tr(DK) ~ χ²(pδ + 2|E|), on every graph."""
    traces = np.einsum("nij,ij->n", draws, rate)
    return stats.kstest(traces, stats.chi2(len(graph) * delta + graph.sum()).cdf).pvalue


@pytest.mark.parametrize("graph", [CHORDAL, cycle(4), TWO_CYCLES, BIPARTITE])
@pytest.mark.parametrize("delta", [1.5, 3.0, 30.0])
def test_draws_pass_the_chi_square_identity(rng, graph, delta):
    rate = random_covariance(rng, len(graph))
    draws = GWishart(graph, delta, rate).sample(rng, 1000)
    assert chi_square_p_value(draws, graph, delta, rate) > ALPHA


def test_completed_proposals_fail_the_chi_square_identity(rng):
    distribution = GWishart(BIPARTITE)
    psi = rng.standard_normal((1000, 6, 6))
    degrees = 3 + np.triu(BIPARTITE).sum(axis=1)
    psi[:, range(6), range(6)] = np.sqrt(rng.chisquare(degrees, (1000, 6)))
    proposals = distribution.from_psi(distribution.complete(psi))
    assert chi_square_p_value(proposals, BIPARTITE, 3.0, np.eye(6)) < ALPHA


def one_attempt(stream, graph, precision, delta, rate):
    gwishart.try_redraw(stream, graph, precision, delta, rate, 1)


def all_columns(stream, graph, precision, delta, rate):
    block_gibbs.update_columns(stream, graph, precision, delta, rate, len(graph))


@pytest.mark.parametrize("update", [one_attempt, all_columns, block_gibbs.update_cliques])
def test_partial_updates_preserve_the_distribution(rng, update):
    graph, rate = TWO_CYCLES, random_covariance(rng, 7)
    distribution, stream = GWishart(graph, 3.0, rate), new_stream(rng)
    before, fresh = distribution.sample(rng, 800), distribution.sample(rng, 800)
    after = before.copy()
    for precision in after:
        update(stream, graph, precision, 3.0, rate)
    assert np.mean(after[:, 0, 0] != before[:, 0, 0]) > 0.3
    assert all(math.isfinite(distribution.log_kernel(precision)) for precision in after)
    assert chi_square_p_value(after, graph, 3.0, rate) > ALPHA
    for i, j in [(0, 0), (0, 1), (3, 3), (3, 4)]:
        assert stats.ks_2samp(after[:, i, j], fresh[:, i, j]).pvalue > ALPHA


def wishart_log_normalizer(delta, rate):
    p, degrees = len(rate), delta + len(rate) - 1
    log_determinant = np.linalg.slogdet(rate)[1]
    return degrees / 2 * (p * np.log(2) - log_determinant) + special.multigammaln(degrees / 2, p)


def test_chordal_constant_is_cliques_over_separators(rng):
    rate = random_covariance(rng, 5)
    cliques = [[0, 1, 2], [2, 3], [4]]
    expected = sum(wishart_log_normalizer(4.0, rate[np.ix_(c, c)]) for c in cliques)
    expected -= wishart_log_normalizer(4.0, rate[2:3, 2:3])
    assert GWishart(CHORDAL, 4.0, rate).log_normalizer(draws=1) == pytest.approx(expected)


def test_complete_graph_is_scipys_wishart(rng):
    rate, precision = random_covariance(rng, 4), random_covariance(rng, 4)
    expected = stats.wishart(6, np.linalg.inv(rate)).logpdf(precision)
    assert GWishart(np.ones((4, 4)), 3, rate).logpdf(precision) == pytest.approx(expected)


@pytest.mark.parametrize(("off_diagonal", "expected"), [(0.0, 9.261), (0.6, 12.792)])
@pytest.mark.parametrize("method", ["log_normalizer", "atay_kayis_massam"])
def test_constant_of_the_four_cycle(rng, off_diagonal, expected, method):
    rate = np.where(np.eye(4), 1.0, off_diagonal)
    estimate = getattr(GWishart(cycle(4), 3, rate), method)
    estimates = [estimate(rng, 1000) for _ in range(30)]
    error = stats.t(29).isf(ALPHA) * stats.sem(estimates)
    assert np.mean(estimates) == pytest.approx(expected, abs=0.002 + error)


def test_a_hopeless_draw_ends_with_an_error(rng):
    graph = graph_from_edges(24, [(i, j) for i in range(12) for j in range(12, 24)])
    with pytest.raises(NumericalError, match="GWishartGibbs"):
        GWishart(graph).sample(rng, attempts=20)


@pytest.mark.parametrize(
    "arguments",
    [([[0, 1], [0, 0]],), (cycle(3), 0), (cycle(3), 3, -np.eye(3)), (cycle(3), 3, np.eye(2))],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        GWishart(*arguments)
