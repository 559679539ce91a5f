"""Which priors the root and the coefficients get, and what a stored run keeps."""

import shutil

import attrs
import numpy as np
import pytest

import gptem
from gptem.likelihoods import BrownianLikelihood
from gptem.likelihoods.regression import IndependentCoefficientPrior
from tests.released.test_runs import RUNS

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")

RUN = {"chains": 1, "draws": 100, "warmup": 50, "seed": 1, "jobs": 1, "quiet": True}
DATA = gptem.simulate(n_taxa=30, covariates="z", residual_sd=0.3, seed=1)


class OwnResidual(gptem.Component):
    def tips(self, tips, data):
        return tips.with_residual(gptem.Constant(9 * np.eye(len(data.traits)), "noise"))


@pytest.mark.parametrize(
    ("options", "independent"),
    [
        ({}, []),
        ({"rate": "estimate"}, []),
        ({"residual": "full"}, ["coefficients"]),
        ({"robust": True}, ["coefficients", "root"]),
        ({"robust": True, "process": "ou"}, ["coefficients", "optimum"]),
        ({"robust": True, "root_sample_size": 0.001}, ["coefficients"]),
        ({"robust": True, "scaled_priors": "all"}, []),
        ({"rate": "estimate", "components": [OwnResidual()]}, ["coefficients", "root"]),
    ],
)
def test_which_priors_are_independent_of_k(options, independent):
    analysis = gptem.Analysis(DATA.traits, DATA.tree, covariates="z", **options)
    own = {"components": options.get("components", ())}
    again = gptem.Analysis(analysis.dataset, **attrs.asdict(analysis.settings), **own)
    for model in (analysis.model, again.model):
        found = [term.name for term in model.terms if isinstance(term, IndependentCoefficientPrior)]
        assert found == [f"{name} prior" for name in independent]


def test_without_standardizing_the_priors_still_follow_the_units_of_the_traits():
    values = DATA.traits.values * [300, 1, 1, 1, 1, 1] + [5e4, 0, 0, 0, 0, 0]
    table = attrs.evolve(DATA.traits, values=values)
    result = gptem.fit(table, DATA.tree, covariates="z", robust=True, standardize=False, **RUN)
    assert result.draws["root"][..., 0].mean() == pytest.approx(5e4, abs=1_000)
    effect = result.draws["coefficients"][0, :, 0, 0]
    assert effect.mean() == pytest.approx(300 * DATA.coefficients[0, 0], abs=4.5 * effect.std())


@pytest.mark.parametrize("process", ["brownian", "ou"])
def test_a_tip_may_lie_at_the_root(process):
    tree = f"(out:0,{DATA.tree.to_newick().rstrip(';')}:0.2);"
    values = np.vstack([DATA.traits.values, np.zeros(6)])
    table = attrs.evolve(DATA.traits, taxa=[*DATA.traits.taxa, "out"], values=values)
    result = gptem.fit(table, tree, covariates="z", robust=True, process=process, **RUN)
    assert np.all(result.draws["root" if process == "brownian" else "optimum"].std(axis=1) > 0)
    assert np.isfinite(result.ancestral_states.median).all()


def test_a_program_that_replaces_the_likelihood_under_robust_still_runs():
    analysis = gptem.Analysis(DATA.traits, DATA.tree, robust=True)
    model, tree = analysis.model, analysis.dataset.trees[0]
    own = BrownianLikelihood(analysis.data.values, model["precision"], tree, name="own")
    for term in [term for term in model.terms if term.augmentation]:
        model.remove(term)
    model.add(own)
    assert not analysis.run(**RUN).moves.stuck()


def test_a_program_that_resumes_a_released_run_keeps_its_priors(tmp_path):
    folder = shutil.copytree(RUNS / "format-2-robust", tmp_path / "run")
    old = gptem.load(folder)
    assert "A new run would be better" in old.warnings[0]
    options = {"out": folder, "resume": True, "draws": 12, "jobs": 1, "quiet": True}
    reweighted = gptem.Analysis(old.dataset, robust=True)
    reweighted.scheduler.weights[next(iter(reweighted.scheduler))] = 3
    with pytest.raises(gptem.RunError, match='scaled_priors="all"'):
        reweighted.run(**options)
    result = gptem.Analysis(old.dataset, robust=True).run(**options)
    assert (result.settings.scaled_priors, "root" in result.draws) == ("all", False)
    assert sum("A new run would be better" in message for message in result.warnings) == 1
