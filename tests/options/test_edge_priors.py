"""Priors of edges by name, and edges that are fixed under the beta-binomial."""

import math

import numpy as np
import pandas as pd
import pytest

import gptem
from gptem.cli import main
from gptem.validation import exact_posterior
from tests.support import INPUTS, assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")

FILES = INPUTS / "clean.csv", INPUTS / "clean.nwk"
QUICK = {"seed": 1, "jobs": 1, "quiet": True, "chains": 2}
ROWS = [("wing", "mass", 0.9), ("clutch", "wing", 0)]
EXPECTED = [[0, 0.9, 0.2], [0.9, 0, 0], [0.2, 0, 0]]


def prior_of(edge_priors, tmp_path=None, **options):
    if isinstance(edge_priors, str):
        (tmp_path / "priors.csv").write_text(edge_priors, "utf-8")
        edge_priors = tmp_path / "priors.csv"
    analysis = gptem.Analysis(*FILES, edge_priors=edge_priors, **options)
    return analysis.model["graph prior"].edge_probability


@pytest.mark.parametrize(
    "given",
    [
        ROWS,
        {row[:2]: row[2] for row in ROWS},
        pd.DataFrame(ROWS, columns=["trait_a", "trait_b", "probability"]),
        pd.DataFrame(ROWS),
        "trait_a,trait_b,probability\nwing,mass,0.9\nclutch,wing,0\n",
        "wing,mass,.9\n\nClutch,wing,0\nmass,wing,0.9\n",
        "first;second;prior\nwing;mass;0,9\nclutch;wing;0\n",
        "My priors\nProbability\twhy\tTrait A\tTrait B\n0.9\tsize\twing\tmass\n0\t\tclutch\twing\n",
    ],
)
def test_every_form_gives_the_same_prior(given, tmp_path):
    np.testing.assert_array_equal(prior_of(given, tmp_path, edge_prior=0.2), EXPECTED)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("wing,mas,0.9\n", "names mas, but.*Did you mean mass"),
        ("wing,wing,0.9\n", "not one to itself"),
        ("wing,mass,0.9\nmass,wing,0.8\n", "two prior probabilities, 0.9 and 0.8"),
        ("wing,mass,0.9\nmass,clutch,80\n", r"priors\.csv, line 2: 80 is not a probability"),
        ("wing,mass,high\nmass,clutch,0.1\n", "line 1: high is not a probability"),
        ("wing,mass,0.9\nmass,clutch,\n", "line 2 lacks a cell"),
        ("wing,mass,0,9\n", "more than three cells"),
        ("trait_a,trait_b,probability\n", "no pair"),
        ({"wing": 0.9}, "row 1 lacks a cell"),
        (0.9, "row 1 lacks a cell"),
    ],
)
def test_faults_are_named(given, message, tmp_path):
    with pytest.raises(gptem.InputError, match=message):
        prior_of(given, tmp_path)


def test_the_flag_reaches_the_results_and_outlives_its_file(tmp_path):
    priors, out = tmp_path / "priors.csv", tmp_path / "run"
    priors.write_text("wing,mass,0.9\nclutch,wing,0\n")
    options = ["--edge-prior", 0.2, "--edge-priors", priors, "--draws", 10, "--jobs", 1]
    assert not main(list(map(str, ["run", FILES[0], "--tree", FILES[1], "--out", out, *options])))
    assert "wing–mass (0.9)" in (out / "report.html").read_text("utf-8")
    priors.unlink()
    result = gptem.resume(out, draws=15, jobs=1, quiet=True)
    np.testing.assert_array_equal(result.prior_edge_probability, EXPECTED)


def test_the_beta_binomial_counts_only_the_edges_that_are_free():
    data = gptem.simulate(np.eye(4), n_taxa=10, seed=1)
    fixed = {"force_edges": [("x1", "x2")], "edge_priors": [("x3", "x4", 0)]}
    analysis = gptem.Analysis(data.traits, data.tree, beta_binomial=(2, 3), **fixed)
    graph, prior = analysis.model["graph"], analysis.model["graph prior"]
    exact, start = exact_posterior(analysis.model, seed=1), graph.value
    assert len(exact.graphs) == 16
    for graph.value in exact.graphs:
        k = graph.value.sum() // 2 - 1
        expected = math.gamma(2 + k) * math.gamma(7 - k) / math.gamma(9) * 12
        assert math.exp(prior.value) == pytest.approx(expected)
    graph.value = start

    result = analysis.run(draws=2000, **QUICK)
    assert_mean(result.draws["graph"], exact.edge_probability, slack=4.5 * exact.edge_error)
    np.testing.assert_allclose(result.prior_edge_probability[2], [0.4, 0.4, 0, 0])
    options = {"delta": (), "rate": (), "draws": 10, "jobs": 1, "quiet": True}
    assert gptem.prior_sensitivity(result, **options).priors[0] == "edge_prior = 0.143"
    with pytest.raises(gptem.InputError, match="only force an edge"):
        prior_of(ROWS, beta_binomial=(1, 1))
