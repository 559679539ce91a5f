"""Seeded faults are caught, and by the check that should catch them."""

import math

import numpy as np
import pytest

from gptem import GWishart, Likelihood, MetropolisMove, Model, moves
from gptem.likelihoods import BrownianLikelihood
from gptem.parameters import Real
from gptem.priors import Gamma, ScalarPrior
from gptem.validation import Problem, TraitProblem, validate
from tests.validation.problems import RelaxedTree, SampledTrees, Scalars, without_ratio


class Counts(Likelihood):
    def __init__(self, count, rate, exposure):
        super().__init__(rate, exposure)
        self.count, self.rate, self.exposure = count, rate, exposure

    def log_density(self):
        mean = self.rate.value * self.exposure.value
        return self.count * math.log(mean) - mean


class Poisson(Problem):
    def __init__(self, likelihood=Counts):
        self.likelihood = likelihood

    def draw_parameters(self, rng):
        return {"rate": rng.gamma(1.5), "exposure": rng.gamma(1.5)}

    def draw_data(self, values, rng):
        return rng.poisson(values["rate"] * values["exposure"])

    def build_model(self, data):
        rate, exposure = Real("rate", 1.0), Real("exposure", 1.0)
        priors = ScalarPrior(rate, Gamma(1.5)), ScalarPrior(exposure, Gamma(1.5))
        return Model(*priors, self.likelihood(data, rate, exposure))


def on_all(kind):
    return lambda model: [kind(parameter) for parameter in model.parameters]


def failure(verdict):
    assert not verdict, verdict
    assert str(verdict).startswith("FAILED")
    (check,) = (check for check in verdict.checks if not check.passed)
    return f"{check.name}: {check.detail}"


@pytest.mark.parametrize("test", ["prior", "geweke", "calibration"])
def test_dropped_hastings_term(test, rng):
    verdict = validate(Poisson(), on_all(without_ratio(moves.Scale)), tests=test, seed=rng)
    assert failure(verdict).endswith(("too low.", "too spread out."))


def test_the_same_problem_passes_with_the_term(rng):
    tests = ("prior", "geweke", "calibration")
    verdict = validate(
        Poisson(), on_all(moves.Scale), tests=tests, replicates=150, steps=40, seed=rng
    )
    assert verdict, verdict
    assert len(verdict.checks) == 7


@pytest.mark.parametrize(
    "kind", [moves.SubtreeSlide, pytest.param(moves.NNI, marks=pytest.mark.slow)]
)
def test_dropped_hastings_term_of_a_tree_move(kind, rng):
    verdict = validate(
        RelaxedTree(), lambda model: without_ratio(kind)(model["tree"]), replicates=5_000, seed=rng
    )
    assert failure(verdict).startswith("Geweke")


def test_dropped_log_determinant(rng):
    class WithoutDeterminant(BrownianLikelihood):
        def log_density(self):
            scatter = self.scatter.value
            return super().log_density() + len(scatter.matrix) / 2 * scatter.log_determinant

    verdict = validate(SampledTrees(WithoutDeterminant), on_all(moves.TreeChoice), seed=rng)
    assert failure(verdict).startswith("Geweke")


def test_completed_psi_taken_for_a_draw(rng):
    class Unweighted(moves.GWishartGibbs):
        def update(self, rng):
            graph, (delta, rate) = self.prior.graph.value, self.posterior.value
            psi = rng.standard_normal(graph.shape)
            np.fill_diagonal(psi, np.sqrt(rng.chisquare(delta + np.triu(graph).sum(axis=1))))
            law = GWishart(graph, delta, rate)
            precision = law.from_psi(law.complete(psi)) * (graph | np.eye(len(graph), dtype=bool))
            self.prior.precision.value = (precision + precision.T) / 2

    verdict = validate(TraitProblem(), lambda m: Unweighted(*m.terms[1:]), steps=1, seed=rng)
    assert failure(verdict).startswith("Geweke")


class Undeclared(Counts):
    def __init__(self, count, rate, exposure):
        Likelihood.__init__(self, rate)
        self.count, self.rate, self.exposure = count, rate, exposure


class Memoizing(Counts):
    memo = None

    def log_density(self):
        if self.memo is None or self.memo[0] != self.rate.value:
            self.memo = self.rate.value, super().log_density()
        return self.memo[1]


@pytest.mark.parametrize("likelihood", [Undeclared, Memoizing])
def test_stale_cache(likelihood, rng):
    verdict = validate(Poisson(likelihood), on_all(moves.Scale), seed=rng)
    assert f"After Scale(exposure), the cache of '{likelihood.__name__}' is stale" in failure(
        verdict
    )


def test_write_in_place_that_a_rejection_cannot_undo(rng):
    class InPlace(MetropolisMove):
        def propose(self, rng):
            values = self.parameters[0].value
            values.setflags(write=True)
            values *= 2
            return -math.inf

    verdict = validate(Scalars(), lambda model: InPlace(model["positive"]), seed=rng)
    assert "a rejection did not restore 'positive'" in failure(verdict)


def test_undeclared_change(rng):
    class Meddling(moves.RandomWalk):
        def __init__(self, model):
            super().__init__(model["real"])
            self.other = model["fraction"]

        def propose(self, rng):
            self.other.value = rng.random()
            return super().propose(rng)

    assert "'fraction' had changed" in failure(validate(Scalars(), Meddling, seed=rng))


@pytest.mark.parametrize("log_ratio", [0.0, -math.inf])
def test_move_that_stands_still(log_ratio, rng):
    class Idle(MetropolisMove):
        def propose(self, rng):
            return log_ratio

    verdict = validate(
        Scalars(), lambda m: [Idle(m["real"]), moves.RandomWalk(m["real"])], seed=rng
    )
    assert "Idle(real) never changed 'real'" in failure(verdict)


def test_only_calibration_sees_a_chain_that_never_arrives(rng):
    class Timid(moves.Scale):
        max_step_size = 1e-3

    assert validate(Poisson(), on_all(Timid), tests="geweke", replicates=100, seed=rng)
    verdict = validate(Poisson(), on_all(Timid), tests="calibration", seed=rng)
    assert failure(verdict).startswith("calibration")
