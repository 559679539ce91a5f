"""The kit itself: its false-alarm rate, its ready-made problem and its refusals."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from gptem import InputError, Model, ModelError, Scheduler, moves
from gptem.parameters import Real
from gptem.priors import BetaBinomialGraphPrior, Normal, ScalarPrior
from gptem.validation import Problem, TraitProblem, validate
from gptem.validation.sequential_test import bet

ONE_IN_A_MILLION = 1e-6


class Standard(Problem):
    def draw_parameters(self, rng):
        return {"x": rng.normal()}

    def build_model(self, data):
        return Model(ScalarPrior(Real("x", 0.0), Normal()))


def walk(model):
    return moves.RandomWalk(model["x"])


@pytest.mark.parametrize(
    ("runs", "rate"), [(50, 0.2), pytest.param(500, 0.05, marks=pytest.mark.slow)]
)
def test_false_alarm_rate_on_a_right_move(runs, rate, rng):
    alarms = sum(
        not validate(
            Standard(),
            walk,
            tests="geweke",
            replicates=60,
            steps=2,
            false_alarm_rate=rate,
            seed=rng,
        )
        for _ in range(runs)
    )
    assert alarms <= stats.binom.isf(ONE_IN_A_MILLION, runs, rate)


def test_false_alarm_rate_of_a_fair_game_with_skewed_and_dependent_gains(rng):
    def play():
        return np.full((3, 2), -1.0 if rng.random() < 0.2 else 0.25)

    runs, rate = 300, 0.3
    alarms = sum(not bet("", play, "abc", 100, rate).passed for _ in range(runs))
    assert 0 < alarms <= stats.binom.isf(ONE_IN_A_MILLION, runs, rate)


def test_trait_problem_draws_from_its_prior(rng):
    problem = TraitProblem(graph_prior=partial(BetaBinomialGraphPrior, a=2.0, b=3.0))
    draws = [problem.draw_parameters(rng) for _ in range(2000)]
    sizes = np.array([draw["graph"].sum() // 2 for draw in draws])
    expected = len(draws) * stats.betabinom.pmf(range(11), 10, 2, 3)
    assert stats.chisquare(np.bincount(sizes, minlength=11), expected).pvalue > 1e-4
    # On every graph, tr(DK) is chi-squared with pδ + 2|E| degrees of freedom.
    traces = [np.sum(problem.rate * draw["precision"]) for draw in draws]
    assert stats.kstest(stats.chi2.cdf(traces, 15 + 2 * sizes), "uniform").pvalue > 1e-4


def test_moves_may_come_as_a_scheduler(rng):
    verdict = validate(Standard(), lambda model: Scheduler(walk(model)), replicates=20, seed=rng)
    assert str(verdict).startswith("PASSED")
    assert "0.001" in str(verdict)


def test_statistic_that_is_not_a_number_fails(rng):
    class Undefined(Standard):
        def statistics(self, model):
            return {"ratio": np.nan}

    assert "ratio is not finite" in str(validate(Undefined(), walk, seed=rng))


@pytest.mark.parametrize(
    "options", [{"tests": "sbc"}, {"replicates": 0}, {"steps": 0}, {"false_alarm_rate": 1.0}]
)
def test_bad_options(options):
    with pytest.raises(InputError):
        validate(Standard(), walk, **options)


def test_a_move_in_place_of_a_function():
    with pytest.raises(InputError, match="function of the model"):
        validate(Standard(), moves.RandomWalk(Real("x", 0.0)))


@pytest.mark.parametrize(
    ("values", "message"), [({"y": 0.0}, "gives y, but"), ({"x": np.inf}, "at a simulated draw")]
)
def test_simulation_that_does_not_fit_its_model(values, message):
    class Mismatched(Standard):
        def draw_parameters(self, rng):
            return values

    with pytest.raises(ModelError, match=message):
        validate(Mismatched(), walk)


def test_prior_recovery_with_moves_that_ask_for_a_likelihood():
    def gibbs(model):
        return moves.GWishartGibbs(model["precision prior"], model["brownian motion"])

    with pytest.raises(ModelError, match="without likelihoods"):
        validate(TraitProblem(3), gibbs, tests="prior", seed=1)
