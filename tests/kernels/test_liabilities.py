import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gptem.kernels.numerics.random import new_stream
from gptem.kernels.numerics.truncated_normal import mass_between, quantile_between, truncated_normal
from gptem.kernels.trees.parsimony import count_changes
from tests.support import seeds, trees

INF = np.inf
INTERVALS = [(-INF, INF), (-INF, 0), (-0.3, 0.9), (0.1, 3), (-2, 0.2), (1, 1.2), (3, INF), (-9, -8)]


@pytest.mark.parametrize(("low", "high"), INTERVALS)
def test_truncated_normal(low, high, rng):
    stream = new_stream(rng)
    draws = [truncated_normal(stream, float(low), float(high)) for _ in range(20_000)]
    assert stats.kstest(draws, stats.truncnorm(low, high).cdf).pvalue > 1e-5


@given(st.floats(-30, 30), st.floats(1e-3, 50), st.floats(1e-3, 50))
def test_a_quantile_undoes_its_masses(x, to_low, to_high):
    low, high = x - to_low, x + to_high
    below, above = mass_between(low, x), mass_between(x, high)
    assert below / (below + above) == pytest.approx(stats.truncnorm(low, high).cdf(x), rel=1e-6)
    assert quantile_between(low, high, below, above) == pytest.approx(x, abs=1e-10)


@given(trees(max_tips=5), seeds)
def test_fewest_changes_against_all_histories(tree, seed):
    sides, n = np.random.default_rng(seed).choice([0, 1, np.nan], tree.n_tips), len(tree.parent)
    histories = np.arange(2**n)[:, None] >> np.arange(n) & 1
    histories = histories[np.all(histories[:, : tree.n_tips] != 1 - sides, axis=1)]
    changes = np.sum(histories[:, :-1] != histories[:, tree.parent[:-1]], axis=1)
    assert count_changes(tree.parent, tree.order, sides[None]) == [changes.min()]
