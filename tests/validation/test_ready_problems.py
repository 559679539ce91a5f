"""One call tests a tree move or a component, and a pass on few replicates says that it is weak."""

import numpy as np
import pytest

import gptem
from gptem.components import Parts
from gptem.moves import NNI, RootScale, Scale
from gptem.options import CovariateEffects, VariableRates
from gptem.parameters import Real
from gptem.priors import Exponential, ScalarPrior
from gptem.validation import ComponentProblem, TreeProblem, validate
from tests.support import from_example
from tests.validation.problems import without_ratio

EarlyBurst = from_example("new_likelihood", "EarlyBurst")
CladeRate = from_example("clade_rate", "CladeRate")
OPTIONS = {"steps": 3, "false_alarm_rate": 1e-4, "seed": 1}


def test_a_tree_move_is_one_call():
    verdict = validate(TreeProblem(), lambda model: NNI(model["tree"]), replicates=50, **OPTIONS)
    assert verdict, verdict
    assert "long chains without data: No bias" in str(verdict)


@pytest.mark.parametrize("kind", [RootScale, pytest.param(NNI, marks=pytest.mark.slow)])
def test_a_tree_move_without_its_ratio_fails(kind):
    verdict = validate(
        TreeProblem(), lambda m: without_ratio(kind)(m["tree"]), replicates=5000, seed=1
    )
    assert "Clear after" in str(verdict)


class Rated(VariableRates):
    def applies_to(self, settings, dataset):
        return True


class Regressed(CovariateEffects):
    def applies_to(self, settings, dataset):
        self.covariates, self.scale = None, np.ones(1)
        self.design, self.start = np.linspace(-1, 1, 6)[:, None], np.zeros((1, 2))
        return True


@pytest.mark.parametrize("replicates", [40, pytest.param(2_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "component",
    [EarlyBurst(), CladeRate(["t1", "t2"]), Rated(), Regressed(["z"])],
    ids=lambda component: type(component).__name__,
)
def test_a_component_is_one_call(component, replicates):
    verdict = validate(ComponentProblem(component), replicates=replicates, **OPTIONS)
    assert verdict, verdict


def test_a_component_whose_move_lacks_its_ratio_fails():
    class Wrong(EarlyBurst):
        def parts(self, process):
            move = process.collapsed(without_ratio(Scale)(self.decay))
            return Parts([ScalarPrior(self.decay, self.prior)], [(move, 1)])

    assert "decay comes out too" in str(validate(ComponentProblem(Wrong()), **OPTIONS))


def test_a_prior_that_the_kit_cannot_draw_from_is_given_to_it():
    class Own(gptem.Prior):
        def log_density(self):
            return Exponential().logpdf(self.inputs[0].value)

    class WithOwnPrior(gptem.Component):
        def parts(self, process):
            return Parts([Own(Real("x", 1.0))])

    with pytest.raises(gptem.ModelError, match="draw=lambda rng"):
        validate(ComponentProblem(WithOwnPrior()))
    problem = ComponentProblem(WithOwnPrior(), draw=lambda rng: {"x": rng.exponential()})
    assert validate(problem, replicates=10, **OPTIONS)


@pytest.mark.parametrize(
    ("options", "text"),
    [({"replicates": 10}, "at least 10 times as large"), ({"tests": []}, "No statistical test")],
)
def test_a_weak_pass_says_so(options, text):
    verdict = validate(TreeProblem(), lambda model: RootScale(model["tree"]), **options, **OPTIONS)
    assert verdict
    assert text in verdict.weakness
    assert str(verdict).count("\nweak  ") == 1
    assert gptem.validation.Verdict(verdict.checks, 0.001).weakness is None
