"""An analysis takes a user's substitution model and tree prior."""

import html
import re

import numpy as np
import pytest
from scipy import stats

import gptem
from gptem.likelihoods import HKY, SequenceLikelihood, SubstitutionModel
from gptem.parameters import Real
from gptem.priors import LogNormal, ScalarPrior, Yule
from tests.support import INPUTS, assert_same_mean

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")

FILES = INPUTS / "clean.csv", None, INPUTS / "clean.fasta"
QUICK = {"seed": 1, "jobs": 1, "quiet": True, "chains": 2}
BRIEF = QUICK | {"draws": 10, "warmup": 5}


class K80(SubstitutionModel):
    description = "the K80 model"

    def exchange_rates(self):
        ratio = self.inputs[0].value
        return 1, ratio, 1, 1, ratio, 1


class PureBirth(gptem.Prior):
    description = "a pure-birth prior"

    def log_density(self):
        tree, rate = (node.value for node in self.inputs)
        return (tree.n_tips - 1) * np.log(rate) - rate * tree.total_length


def k80():
    return K80(ratio := Real("ratio", 2.0)), ScalarPrior(ratio, stats.gamma(2, scale=3))


def pure_birth(tree):
    return PureBirth(tree, rate := Real("splits", 5.0)), ScalarPrior(rate, LogNormal(1.0, 1.25))


@pytest.mark.slow
def test_the_yule_prior_written_by_hand_gives_the_same_posterior():
    def summary(name, **options):
        draws = gptem.fit(
            *FILES, substitution="jc", draws=700, warmup=150, **options, **QUICK
        ).draws
        return np.log(np.stack([draws[name], draws["tree_height"]], axis=-1))

    assert_same_mean(summary("splits", tree_prior=pure_birth), summary("birth_rate"))


def test_the_model_is_used_described_and_resumed(tmp_path):
    own = {"substitution": k80(), "tree_prior": pure_birth, "gamma": 2}
    analysis = gptem.Analysis(*FILES, **own)
    result = analysis.run(out=tmp_path, **BRIEF)
    last, tree = (
        {name: draws[0, -1] for name, draws in result.draws.items()},
        analysis.model["tree"],
    )
    tree.value = tree.from_arrays(last)
    rates = gptem.likelihoods.DiscreteGamma(last["gamma_shape"], 2)
    expected = SequenceLikelihood(result.dataset.alignment, tree, HKY(last["ratio"]), rates)
    assert last["sequence_log_likelihood"] == pytest.approx(expected.value)
    assert np.ptp(result.draws["ratio"]) > 0

    gptem.load(tmp_path).save(tmp_path)
    page = html.unescape(re.sub("<img .*", "", (tmp_path / "report.html").read_text("utf-8")))
    for text in ("the K80 model with 2", "had a pure-birth prior", "ratio ~ gamma(2, scale=3)"):
        assert text in page
    assert not any(text in page for text in ("HKY", "hky", "Yule", "base frequencies"))

    with pytest.raises(gptem.InputError, match="resume=True"):
        gptem.resume(tmp_path, draws=15)
    longer = gptem.Analysis(*FILES, **own).run(out=tmp_path, resume=True, **BRIEF | {"draws": 15})
    whole = gptem.fit(*FILES, **own, **BRIEF | {"draws": 15})
    np.testing.assert_array_equal(longer.draws["ratio"], whole.draws["ratio"])


def test_built_in_classes_keep_the_walk_and_ask_for_a_description(tmp_path):
    analysis = gptem.Analysis(*FILES, substitution=HKY(3.0), tree_prior=lambda t: Yule(t, 4.0))
    assert analysis.scheduler["TreeWalk"]
    analysis.run(out=tmp_path, **BRIEF)
    assert "[describe Yule]" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"substitution": k80()[0]}, "'ratio' has no prior"),
        ({"substitution": K80}, "Give a SubstitutionModel"),
        ({"substitution": k80(), "frequencies": "estimated"}, "its own frequencies"),
        ({"tree_prior": lambda tree: pure_birth(tree)[0]}, "'splits' has no prior"),
        ({"tree_prior": lambda tree: k80()[1]}, "has no prior|must read the tree"),
        ({"tree_prior": k80()[1]}, "lambda tree"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(gptem.GptemError, match=message):
        gptem.Analysis(*FILES, **options)


def test_they_need_an_alignment():
    with pytest.raises(gptem.InputError, match="no --alignment"):
        gptem.Analysis(FILES[0], INPUTS / "clean.nwk", substitution=k80())
