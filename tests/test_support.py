"""The comparisons that other tests rely on can fail."""

import numpy as np
import pytest

from tests.support import assert_independent_mean, assert_mean, assert_same_mean


@pytest.fixture
def draws(rng):
    return rng.standard_normal((4, 1000))


def test_only_the_right_mean_passes(draws, rng):
    other = rng.standard_normal((2, 1000))
    assert_mean(draws, 0.0)
    assert_same_mean(draws, other)
    with pytest.raises(AssertionError):
        assert_mean(draws, 0.2)
    with pytest.raises(AssertionError):
        assert_same_mean(draws, other + 0.3)


@pytest.mark.parametrize("compare", [assert_mean, assert_independent_mean])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_what_is_not_finite_fails(compare, bad, draws):
    with pytest.raises(AssertionError, match="not finite"):
        compare(draws, bad)
    draws[0, 0] = bad
    with pytest.raises(AssertionError, match="not finite"):
        compare(draws, 0.0)


def test_poor_mixing_does_not_widen_the_tolerance(draws):
    for poor in (draws.cumsum(axis=1), draws / 100 + np.arange(4)[:, None]):
        with pytest.raises(AssertionError, match="mix poorly"):
            assert_mean(poor, poor.mean())
