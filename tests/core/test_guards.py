"""An honest mistake ends in a refusal or a warning that names the mend."""

import math
import pickle
import random
import threading
import warnings
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import gptem
from gptem import Chain, GptemWarning, Model, ModelError, Scheduler
from gptem.likelihoods import BrownianLikelihood, Diffusion
from gptem.moves import EdgeFlip, GraphMove, GWishartGibbs, SingleFlip
from gptem.parameters import Graph, Real, RealArray
from gptem.priors import (
    BernoulliGraphPrior,
    BetaBinomialGraphPrior,
    Gamma,
    GWishartPrior,
    UniformGraphPrior,
    WishartPrior,
)
from tests.core.toys import DrawFromPrior, Normal, Positive, Shift, Walk
from tests.support import INPUTS

QUICK = {"chains": 2, "draws": 600, "warmup": 20, "seed": 1, "jobs": 1, "quiet": True}


@pytest.fixture
def x():
    return Real("x", 1.0)


@pytest.fixture
def terms():
    data = gptem.simulate(np.eye(3), n_taxa=10, seed=1)
    graph, precision = Graph("graph", np.zeros((3, 3))), RealArray("precision", np.eye(3))
    brownian = BrownianLikelihood(data.traits.values, precision, data.tree)
    return UniformGraphPrior(graph), GWishartPrior(precision, graph), brownian


class Restless(Walk):
    """Widens its steps at every `period`th call."""

    def __init__(self, x, period):
        super().__init__(x)
        self.period, self.calls = period, 0

    def propose(self, rng):
        self.calls += 1
        if self.calls % self.period == 0:
            self.tuning["step_size"] *= 1.01
        return super().propose(rng)


def test_tuning_after_warm_up(x):
    chain = Chain(Model(Normal(x)), Scheduler(Restless(x, 1)), seed=1)
    chain.warm_up(20)
    with pytest.raises(ModelError, match=r"tuning\['step_size'\] after warm-up.*tune\(\)"):
        chain.advance(1)
    with pytest.raises(ModelError, match="after warm-up"):
        gptem.sample(Model(Normal(x)), Scheduler(Restless(x, 97)), **QUICK)


def test_a_step_size_may_be_set_by_hand_between_steps(x):
    walk = Walk(x)
    chain = Chain(Model(Normal(x)), Scheduler(walk), seed=1)
    for size in range(1, 20):
        walk.tuning["step_size"] = size
        chain.step()
    assert chain.steps_taken == 19


@pytest.mark.parametrize(
    "draw",
    [lambda: np.random.normal(), lambda: stats.norm.rvs(), lambda: random.gauss()],  # noqa: NPY002
)
def test_a_global_generator(x, draw):
    class Careless(Walk):
        def propose(self, rng):
            self.x.value += draw()
            return 0.0

    with pytest.warns(GptemWarning, match="global random generator.*the rng that it is given"):
        Chain(Model(Normal(x)), Scheduler(Careless(x))).advance(10)


def test_another_thread_is_not_taken_for_the_move(x):
    class Slow(Walk):
        def propose(self, rng):
            if not chain.steps_taken:  # as while its kernel compiles, on a worker with a heartbeat
                (other := threading.Thread(target=random.random)).start()
                other.join()
            return super().propose(rng)

    chain = Chain(Model(Normal(x)), Scheduler(Slow(x)))
    with warnings.catch_warnings(action="error"):
        chain.advance(100)


@pytest.mark.filterwarnings("ignore::gptem.GptemWarning")
def test_a_warning_about_a_move_is_kept_with_a_run_on_workers(tmp_path):
    class Careless(gptem.MetropolisMove):
        def propose(self, rng):
            return -math.inf * (1 + random.random())

    analysis = gptem.Analysis(INPUTS / "clean.csv", INPUTS / "clean.nwk")
    analysis.scheduler.add(Careless(analysis.model["precision"]))
    analysis.run(out=tmp_path, **QUICK | {"draws": 5, "jobs": 2})
    assert any("global random generator" in m for m in gptem.load(tmp_path).warnings)


@pytest.mark.parametrize("weight", [-1, math.nan, math.inf, "2", None])
def test_bad_weights(x, weight):
    scheduler = Scheduler(Walk(x), walk := Walk(x))
    with pytest.raises(ModelError, match="must be positive"):
        scheduler.add(walk, weight)
    scheduler.weights[walk] = weight
    with pytest.raises(ModelError, match="Give it a positive number"):
        Chain(Model(Normal(x)), scheduler)


def test_a_weight_of_zero_turns_a_move_off_but_not_a_parameters_last(x):
    scheduler = Scheduler(first := Walk(x), second := Walk(x))
    scheduler.weights[second] = 0
    chain = Chain(Model(Normal(x)), scheduler, seed=1)
    chain.advance(50)
    assert [move.proposed for move in chain.moves] == [50, 0]
    scheduler.weights[first] = 0
    with pytest.raises(ModelError, match="positive weight"):
        Chain(Model(Normal(x)), scheduler)


@pytest.mark.parametrize(
    "build",
    [
        lambda k, g, node: GWishartPrior(k, g, node),
        lambda k, g, node: GWishartPrior(k, g, 3.0, node),
        lambda k, g, node: WishartPrior(k, node),
        lambda k, g, node: WishartPrior(k, rate=node),
        lambda k, g, node: gptem.GWishart(g.value, node),
        lambda k, g, node: BernoulliGraphPrior(g, node),
        lambda k, g, node: BetaBinomialGraphPrior(g, 1.0, node),
        lambda k, g, node: gptem.priors.Normal(node),
        lambda k, g, node: Gamma(2.0, node),
        lambda k, g, node: Diffusion(node),
        lambda k, g, node: Diffusion(root_mean=node),
    ],
)
def test_a_node_where_a_fixed_value_belongs(build, terms, x):
    with pytest.raises(ModelError, match=r"not the node 'x'.*write a Prior"):
        build(terms[1].precision, terms[0].graph, x)


def test_a_built_in_prior_cannot_be_changed(terms):
    for graph_prior, prior, _ in (terms, pickle.loads(pickle.dumps(terms))):
        prior.delta = 3.0
        for name, value in (("delta", 4.0), ("rate", 2 * np.eye(3))):
            with pytest.raises(ModelError, match=f"The {name} of 'precision prior' is fixed"):
                setattr(prior, name, value)
        for array in (prior.rate, graph_prior.pair_log_odds):
            with pytest.raises(ValueError, match="read-only"):
                array[0, 1] = 0.5


@pytest.mark.parametrize("seed", range(5))
def test_a_move_that_changes_a_term_of_its_own(x, seed):
    class Meddling(Walk):
        def propose(self, rng):
            log_ratio = super().propose(rng)
            prior.mean = y.value
            return log_ratio

    y, prior = Real("y", 0.0), Normal(x)
    scheduler = Scheduler(DrawFromPrior(prior), Meddling(y))
    with pytest.raises(ModelError, match="nothing but parameters"):
        Chain(Model(prior, Normal(y)), scheduler, seed=seed).advance(20)


def test_a_gibbs_move_that_lists_no_term(x):
    prior = Normal(x)
    move = DrawFromPrior(prior)
    move.accounts_for = ()
    with pytest.warns(GptemWarning, match=r"posterior is wrong.*accounts_for=\["):
        Chain(Model(prior), Scheduler(move))
    move.reversible = False
    with pytest.raises(ModelError, match=r"account for 'Normal'\. List the terms"):
        Chain(Model(prior), Scheduler(move))


@pytest.mark.parametrize(
    "build",
    [
        lambda g, k, data: EdgeFlip(g, k, data, data),
        lambda g, k, data: GWishartGibbs(k, data, data),
        lambda g, k, data: SingleFlip(g, k, data, data),
        lambda g, k, data: SingleFlip(g, k, k, data),
    ],
)
def test_a_term_given_twice(build, terms):
    with pytest.raises(ModelError, match="2 times"):
        Chain(Model(*terms), Scheduler(EdgeFlip(*terms), build(*terms)))


@pytest.mark.parametrize("calls_before", [0, 3])
def test_a_write_into_a_cache(terms, calls_before):
    class Ridge(GraphMove):
        calls = 0

        def update(self, rng):
            self.calls += 1
            if self.calls > calls_before:
                _, rate = self.posterior.value
                rate += np.eye(3)

    with pytest.raises(ModelError, match=r"'Ridge' wrote into an array.*Work on a copy"):
        Chain(Model(*terms), Scheduler(Ridge(*terms)), seed=1).advance(10)


def test_arrays_anywhere_in_a_derived_value_are_read_only(x):
    class Pair(NamedTuple):
        first: list
        second: dict

    value = gptem.Computed(lambda x: Pair([np.full(2, x)], {"a": np.full(2, x)}), x).value
    assert not value.first[0].flags.writeable
    assert not value.second["a"].flags.writeable


@pytest.mark.parametrize("weight", [1.0, 1e-12])
def test_a_parameter_that_never_moves(x, weight):
    y = Real("y", 1.0, recorded=False)
    scheduler = Scheduler(Walk(x))
    scheduler.add(Shift(y, -5.0), weight)
    with pytest.warns(GptemWarning, match=r"Not converged: 'y' is stuck.*Shift\(y\).*Add a move"):
        gptem.sample(Model(Normal(x), Positive(y)), scheduler, **QUICK)


@pytest.mark.filterwarnings("ignore::gptem.GptemWarning")
def test_an_analysis_with_a_stuck_parameter_has_not_converged():
    y, data = Real("y", 1.0, recorded=False), gptem.simulate(seed=1)
    analysis = gptem.Analysis(data.traits, data.tree)
    analysis.model.add(Positive(y))
    analysis.scheduler.add(Shift(y, -5.0))
    result = analysis.run(**QUICK | {"draws": 3000})
    assert result.convergence.min_ess > 500
    assert not result.convergence.converged
    assert "Converged" not in result.summary()
