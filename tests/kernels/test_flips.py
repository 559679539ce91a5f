import math

import numpy as np
import pytest
from scipy import stats

from gptem import GWishart
from gptem.kernels.graphs import prior_ratio
from gptem.kernels.graphs.edge_flip import flip_edges
from gptem.kernels.numerics.random import new_stream
from tests.support import Z, cycle, graph_from_edges, random_covariance

PATH = graph_from_edges(5, [(0, 2), (2, 3), (3, 4), (4, 1)])
CLOSED_FORM = graph_from_edges(5, [(0, 2), (1, 2), (0, 3), (1, 3), (2, 3), (3, 4)])
TWO_ROUTES = graph_from_edges(5, [(0, 2), (1, 2), (0, 3), (3, 4), (4, 1)])


def acceptance(rng, graph, log_ratio, rate, max_work, attempts, n=1500):
    counts, stream = np.zeros(4, np.int64), new_stream(rng)
    pair = prior_ratio.log_pair_ratios(3.0, rate)[0, 1]
    for margin in log_ratio + rng.standard_exponential(n):
        prior_ratio.decide_flip(
            stream, graph, 0, 1, margin, 3.0, rate, pair, max_work, attempts, counts
        )
    return counts


@pytest.mark.parametrize("graph", [PATH, CLOSED_FORM, TWO_ROUTES])
@pytest.mark.parametrize("attempts", [1, 1000, prior_ratio.UNLIMITED])
def test_additions_and_removals_balance_at_the_true_ratio(rng, graph, attempts):
    rate = (random_covariance(rng, 5) + np.eye(5)) / 4 + 1  # the pair's own entry matters too
    larger = graph | graph_from_edges(5, [(0, 1)])
    smaller_constant, larger_constant = (
        GWishart(g, 3.0, rate).log_normalizer(rng, 20_000) for g in (graph, larger)
    )
    expected = (
        0.3 + prior_ratio.log_pair_ratios(3.0, rate)[0, 1] + smaller_constant - larger_constant
    )
    added = acceptance(rng, graph, 0.3, rate, math.inf, attempts)[prior_ratio.ACCEPTED]
    removed = acceptance(rng, larger, -0.3, rate, math.inf, attempts)[prior_ratio.ACCEPTED]
    error = math.sqrt(1 / added + 1 / removed - 2 / 1500 + 2 / 20_000)
    assert math.log(added / removed) == pytest.approx(expected, abs=Z * error)


def test_flips_out_of_reach_are_counted_and_closed_forms_are_not(rng):
    _, accepted, approximated, _ = acceptance(rng, PATH, 0.0, np.eye(5), 0.0, 10, n=100)
    assert accepted == approximated > 0
    assert acceptance(rng, CLOSED_FORM, 0.0, np.eye(5), 0.0, 10, n=100)[2] == 0


def test_a_sweep_preserves_the_joint_prior(rng):
    p, n, rate, counts = 5, 500, random_covariance(rng, 5), np.zeros(4, np.int64)
    prior = (np.zeros((p, p)), np.zeros(10), 3.0, rate, prior_ratio.log_pair_ratios(3.0, rate))
    sizes, quantiles, stream = [], [], new_stream(rng)
    for _ in range(n):
        graph = np.triu(rng.random((p, p)) < 0.5, 1)
        graph |= graph.T
        precision = GWishart(graph, 3.0, rate).sample(rng)
        flip_edges(stream, graph, precision, 3.0, rate, *prior, math.inf, 10**6, p, counts)
        assert math.isfinite(GWishart(graph).log_kernel(precision))
        sizes.append(graph.sum() // 2)
        quantiles.append(stats.chi2(3 * p + graph.sum()).cdf(np.sum(rate * precision)))
    assert counts[prior_ratio.ACCEPTED] > 3 * n
    assert stats.binomtest(int(sum(sizes)), 10 * n).pvalue > 1e-5
    assert stats.kstest(quantiles, "uniform").pvalue > 1e-5


def test_the_rule_for_approximating_ignores_the_direction(rng):
    larger = cycle(12)
    smaller = larger & ~graph_from_edges(12, [(0, 1)])
    used = [
        [acceptance(rng, g, 50.0, np.eye(12), work, 100, n=5)[2] > 0 for g in (smaller, larger)]
        for work in range(20)
    ]
    assert {tuple(pair) for pair in used} == {(True, True), (False, False)}
