import numpy as np
import pytest
from scipy import stats

from gptem.errors import InputError, ModelError
from gptem.moves.scalar import RandomWalk, Scale, SimplexExchange
from gptem.parameters.numeric import Real, RealArray
from gptem.priors.branch_rates import LogNormalRates
from gptem.priors.distributions import Dirichlet, Exponential, Gamma, LogNormal, Normal, Uniform
from gptem.priors.scalar import ScalarPrior
from tests.tree_support import Z_LIMIT, chain_of, sample, worst_z


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        (Normal(1, 2), stats.norm(1, 2)),
        (LogNormal(1, 1.25), stats.lognorm(1.25, scale=np.e)),
        (Exponential(0.5), stats.expon(scale=0.5)),
        (Gamma(2.5, 3), stats.gamma(2.5, scale=3)),
        (Uniform(-1, 2), stats.uniform(-1, 3)),
    ],
)
def test_densities_equal_scipys(ours, scipys):
    points = np.array([-3.0, -0.5, 0.01, 1.5, 40.0])
    np.testing.assert_allclose(ours.logpdf(points), scipys.logpdf(points))
    np.testing.assert_allclose([ours.logpdf(x) for x in points.tolist()], scipys.logpdf(points))


def test_dirichlet_equals_scipys_and_rules_out_what_is_off_the_simplex():
    ours, shares = Dirichlet([0.5, 2, 3]), np.array([0.2, 0.3, 0.5])
    assert ours.logpdf(shares) == pytest.approx(stats.dirichlet([0.5, 2, 3]).logpdf(shares))
    assert ours.logpdf(2 * shares) == ours.logpdf(np.array([-0.2, 0.7, 0.5])) == -np.inf


@pytest.mark.parametrize(
    "build",
    [lambda: Normal(0, 0), lambda: Gamma(-1), lambda: Uniform(1, 1), lambda: Dirichlet([0])],
)
def test_impossible_distributions_are_refused(build):
    with pytest.raises(InputError):
        build()


def test_a_prior_sums_over_an_array_unless_it_is_multivariate():
    x = RealArray("x", [0.3, -1.0])
    expected = stats.norm.logpdf(x.value).sum()
    kinds = [Normal(), stats.norm(), stats.multivariate_normal([0, 0])]
    kinds += [stats.Normal()] if hasattr(stats, "Normal") else []
    for distribution in kinds:
        assert ScalarPrior(x, distribution).value == pytest.approx(expected)


def test_a_prior_needs_a_density():
    with pytest.raises(ModelError, match="logpdf"):
        ScalarPrior(Real("x", 1), stats.poisson(2))


def test_branch_rates_are_lognormal_with_mean_one():
    rates, distribution = RealArray("r", [0.2, 1, 3]), stats.lognorm(0.7, scale=np.exp(-0.245))
    assert distribution.mean() == pytest.approx(1)
    assert LogNormalRates(rates, 0.7).value == pytest.approx(distribution.logpdf(rates.value).sum())


@pytest.mark.parametrize("kind", [RandomWalk, Scale])
@pytest.mark.parametrize("build", [lambda: Real("x", 1), lambda: RealArray("x", [1, 2])])
def test_moves_tune_themselves_and_sample_a_gamma(kind, build, rng):
    x = build()
    chain = chain_of([ScalarPrior(x, Gamma(3, 20))], [(kind(x), 1)], rng)
    draws = sample(chain, lambda: np.atleast_1d(x.value), 2000, thin=4, warmup=2000)
    u = stats.gamma(3, scale=20).cdf(draws)
    assert worst_z(u, 1 / 2) < Z_LIMIT
    assert worst_z(u**2, 1 / 3) < Z_LIMIT
    assert 0.2 < chain.moves[0].acceptance_rate < 0.4


def test_exchange_samples_a_dirichlet(rng):
    alpha, shares = np.array([0.7, 2, 5]), RealArray("shares", np.ones(3) / 3)
    chain = chain_of([ScalarPrior(shares, Dirichlet(alpha))], [(SimplexExchange(shares), 1)], rng)
    u = stats.beta(alpha, alpha.sum() - alpha).cdf(sample(chain, lambda: shares.value, 3000, 5))
    assert worst_z(u, 1 / 2) < Z_LIMIT
    assert worst_z(u**2, 1 / 3) < Z_LIMIT
