"""Data from each of the wider models have that model's law."""

import numpy as np
import pytest
from scipy import stats

import gptem
from tests.support import assert_independent_mean, pulled_covariance

PAIR = [[2.0, -1.0], [-1.0, 2.0]]
TREE = gptem.read_tree("((a:1,b:0.3):0.5,c:2);")


def test_ornstein_uhlenbeck(rng):
    data = (
        gptem.simulate(PAIR, tree=TREE, process="ou", half_life=0.6, seed=rng) for _ in range(2000)
    )
    values = np.array([one.traits.values.ravel() for one in data])
    expected = np.kron(pulled_covariance(TREE, 0.6)[:3, :3], np.linalg.inv(PAIR))
    assert_independent_mean(values[:, :, None] * values[:, None, :], expected)


def test_variable_rates_make_changes_multivariate_t():
    star = gptem.Tree(map(str, range(3000)), [*[3000] * 3000, -1], [*[2.0] * 3000, 0])
    data = gptem.simulate(PAIR, tree=star, branch_rates="variable", rate_df=4, seed=1)
    squares = np.sum(data.traits.values @ PAIR * data.traits.values, axis=1) / 2
    assert stats.kstest(squares / 2, stats.f(2, 4).cdf).pvalue > 1e-4
    assert stats.kstest(squares / data.branch_rates[:-1], stats.chi2(2).cdf).pvalue > 1e-4


def test_covariates_shift_the_means_and_scales_keep_the_correlations():
    plain, shifted = (gptem.simulate(PAIR, covariates=c, seed=1) for c in ((), ["u", "v"]))
    values = shifted.traits.values
    np.testing.assert_allclose(
        values[:, :2] - values[:, 2:] @ shifted.coefficients, plain.traits.values
    )
    scaled = gptem.simulate(PAIR, rate="estimate", seed=1)
    np.testing.assert_allclose(scaled.correlation, plain.correlation)
    assert not np.allclose(scaled.precision, PAIR)


@pytest.mark.parametrize(
    "options",
    [
        {"half_life": 1.0},
        {"process": "ou", "half_life": 0},
        {"rate_df": 3},
        {"rate": 2.0},
        {"process": "levy"},
        {"covariates": ["x1"]},
    ],
)
def test_options_that_would_be_ignored_or_make_no_sense(options):
    with pytest.raises(gptem.InputError):
        gptem.simulate(PAIR, **options)
