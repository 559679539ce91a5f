"""What a model calls its log likelihood and its log posterior, and what its moves must reach."""

import numpy as np
import pytest
from scipy import stats

import gptem
from gptem import Chain, Model, Scheduler
from gptem.likelihoods import BrownianLikelihood, IntegratedBrownianLikelihood, LatentTraits
from gptem.moves import EdgeFlip, RandomWalk, ReflectingWalk, Scale
from gptem.parameters import Graph, Real, RealArray
from gptem.priors import Gamma, GWishartPrior, Normal, ScalarPrior, Uniform, UniformGraphPrior
from tests import dense
from tests.support import cycle, node_covariance

QUICK = {"draws": 5, "warmup": 5, "chains": 1, "seed": 1, "jobs": 1, "quiet": True}
DATA = gptem.simulate(np.eye(3), n_taxa=8, covariates=["z"], seed=1)
TRAITS = {"traits": DATA.traits, "tree": DATA.tree, "columns": ["x1", "x2", "x3"]}


def dense_log_likelihood(analysis, precision, noise=0.0, mean=0.0):
    rows = node_covariance(analysis.dataset.trees[0], 0.001)[:8, :8]
    covariance = np.kron(rows, np.linalg.inv(precision)) + np.kron(np.eye(8), noise * np.eye(3))
    return stats.multivariate_normal(cov=covariance).logpdf((analysis.data.values - mean).ravel())


def test_the_prior_of_coefficients_is_no_part_of_the_log_likelihood(rng):
    analysis = gptem.Analysis(**TRAITS, covariates=["z"], standardize=False)
    model = analysis.model
    model["coefficients"].value = rng.standard_normal((1, 3))
    mean = model["mean from coefficients"].value
    expected = dense_log_likelihood(analysis, model["precision"].value, mean=mean)
    assert model.log_likelihood == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
def test_any_run_integrates_the_latent_values_out_of_the_log_likelihood():
    analysis = gptem.Analysis(**TRAITS, residual="diagonal", standardize=False)
    last = {
        k: x[0, -1] for k, x in gptem.sample(analysis.model, analysis.scheduler, **QUICK).items()
    }
    noise = 1 / last["residual_precision"].diagonal()
    expected = dense_log_likelihood(analysis, last["precision"], noise)
    assert last["log_likelihood"] == pytest.approx(expected)
    assert analysis.model["graph"] in analysis.model.parameters


def test_latent_values_that_stay_in_the_log_likelihood_are_warned_of():
    tips = RealArray("tips", DATA.traits.values[:, :3])
    model = Model(BrownianLikelihood(tips, gptem.Constant(np.eye(3)), DATA.tree))
    with pytest.warns(gptem.GptemWarning, match="cannot compare models"):
        gptem.sample(model, Scheduler(RandomWalk(tips)), **QUICK)


def test_the_log_posterior_compares_graphs():
    graph, precision = Graph("graph", np.zeros((3, 3))), RealArray("precision", np.eye(3))
    model = Model(UniformGraphPrior(graph), GWishartPrior(precision, graph, 4.0, 2.0))
    empty, graph.value = model.log_posterior, cycle(3)
    constants = dense.log_constants(4.0, 2 * np.eye(3))
    assert model.log_posterior - empty == pytest.approx(constants[0] - constants[-1])


def test_a_log_posterior_that_is_not_exact_says_so():
    model = Model(GWishartPrior(RealArray("precision", np.eye(4)), Graph("graph", cycle(4))))
    with pytest.warns(gptem.GptemWarning, match="approximation"):
        _ = model.log_posterior

    term = ScalarPrior(x := Real("x", 0.0), Normal())
    term.unnormalized_in = (x,)
    with pytest.warns(gptem.GptemWarning, match="omitted_log_factor"):
        _ = Model(term).log_posterior


@pytest.mark.parametrize(
    ("law", "start", "move", "side"),
    [
        (Normal(), 0.1, Scale, "below 0"),
        (Normal(), -0.1, Scale, "above 0"),
        (stats.expon(), 0.0, Scale, "above 0"),
        (Normal(), [0.1, 0.2], Scale, "below 0"),
        (Gamma(2.0), 0.5, ReflectingWalk, "above 1"),
    ],
)
def test_a_move_that_cannot_reach_all_that_the_prior_allows(law, start, move, side):
    x = (RealArray if np.ndim(start) else Real)("x", start)
    with pytest.warns(gptem.GptemWarning, match=f"never take 'x' {side}.*RandomWalk"):
        Chain(Model(ScalarPrior(x, law)), Scheduler(move(x)))
    np.testing.assert_array_equal(x.value, start)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("law", "moves"),
    [
        (Gamma(2.0), [Scale]),
        (stats.expon(), [Scale]),
        (Uniform(), [ReflectingWalk]),
        (Normal(), [Scale, RandomWalk]),
    ],
)
def test_moves_that_reach_it_all(law, moves):
    x = Real("x", 0.5)
    Chain(Model(ScalarPrior(x, law)), Scheduler(*(move(x) for move in moves)))


@pytest.mark.parametrize("method", ["log_density", "compute", "recompute", "value"])
def test_no_way_of_overriding_a_density_escapes_a_move_that_has_it_built_in(method):
    def heated(kind, *arguments):
        override = {"value": property(lambda self: 0.0)}.get(method, lambda self, *_: 0.0)
        return type("Hot", (kind,), {method: override})(*arguments)

    graph, precision = Graph("graph", np.zeros((3, 3))), RealArray("precision", np.eye(3))
    priors = UniformGraphPrior(graph), GWishartPrior(precision, graph)
    inputs = DATA.traits.values[:, :3], precision, DATA.tree
    with pytest.raises(gptem.ModelError, match="separate term"):
        EdgeFlip(*priors, heated(BrownianLikelihood, *inputs))
    with pytest.raises(gptem.ModelError, match="separate term"):
        LatentTraits(heated(IntegratedBrownianLikelihood, *inputs))
