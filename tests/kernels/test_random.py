import numpy as np
import pytest
from scipy import stats

from gptem.kernels.numerics import random

ALPHA = 1e-5


def test_words_are_those_of_numpys_sfc64():
    oracle = np.random.SFC64(7)
    stream = oracle.state["state"]["state"].copy()
    assert [random.next_word(stream) for _ in range(50)] == oracle.random_raw(50).tolist()


def test_ziggurat_layers_close_at_the_top():
    width = random._EDGES[-2]
    assert width * (1 - np.exp(-(width**2) / 2)) == pytest.approx(random._LAYER_AREA, rel=1e-6)


def test_normals_have_the_right_body_and_tail(rng):
    draws = np.empty((200, 1000))
    random.fill_normal(random.new_stream(rng), draws)
    assert stats.kstest(draws.ravel(), "norm").pvalue > ALPHA
    beyond = int(np.sum(np.abs(draws) > 3.66))
    assert stats.binomtest(beyond, draws.size, 2 * stats.norm.sf(3.66)).pvalue > ALPHA


@pytest.mark.parametrize("degrees", [0.3, 1.0, 3.0, 700.0])
def test_chi_square(rng, degrees):
    stream = random.new_stream(rng)
    draws = [random.chi_square(stream, degrees) for _ in range(10_000)]
    assert stats.kstest(draws, stats.chi2(degrees).cdf).pvalue > ALPHA


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_the_first_variate_of_each_stream_is_uniform(bits):
    rng = np.random.Generator(bits(1))
    draws = [random.uniform(random.new_stream(rng)) for _ in range(3000)]
    assert stats.kstest(draws, "uniform").pvalue > ALPHA
