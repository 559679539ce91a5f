"""The study's estimates, scores and files."""

import csv
import math
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

import gptem
from gptem.cli import main
from gptem.components.network import NetworkRecord
from gptem.estimates.pairs import estimate_pairs
from gptem.study.replicate import Design, full_estimates, graphical_estimates
from gptem.study.result import FILES, summarize
from gptem.study.scenario import Scenario

SMALL = {"replicates": 7, "draws": 50, "seed": 1, "quiet": True}
# Its pairs are, in order: an edge, correlated, uncorrelated, an edge, and twice uncorrelated.
CHAIN = np.array([[2.0, 1, 0, 0], [1, 2, 1, 0], [0, 1, 2, 0], [0, 0, 0, 1]])


def tables(study):
    return [dict(getattr(study, name)) for name in ("scores", "accuracy", "edges", "errors")]


def test_estimates_are_those_of_a_fit(rng):
    design = Design(Scenario.of("sim2", None, None), seed=1, draws=300, standardize=True)
    data = design.scenario.simulate(rng)
    traits = data.traits.traits

    records, units = design.sample(data, "graphical", rng)
    ours = graphical_estimates(records, units)
    network = NetworkRecord(
        precision="precision", graph="graph", edge_prior=np.full((10, 10), 0.5), traits=traits
    )
    fit = estimate_pairs([records], network, np.zeros(45), units.precision)
    np.testing.assert_array_equal(ours["graph"], fit["included"])
    np.testing.assert_allclose(ours["edge_probability"], fit["edge_probability"])
    np.testing.assert_allclose(ours["graphical precision"], fit["precision"])
    np.testing.assert_allclose(ours["graphical correlation"], fit["correlation"])

    records, units = design.sample(data, "full", rng)
    ours, fit = (
        full_estimates(records, units),
        estimate_pairs([records], attrs.evolve(network, graph=None), np.zeros(45), units.precision),
    )
    np.testing.assert_array_equal(ours["HPD 95%"], fit["included"])
    np.testing.assert_allclose(ours["full precision"], fit["precision"])
    np.testing.assert_allclose(ours["full correlation"], fit["correlation"])


def test_scores_worked_by_hand():
    scenario = Scenario.of(CHAIN, None, None)
    selected = np.array([[1, 1, 0, 1, 0, 0], [0, 0, 0, 0, 0, 0]], dtype=bool)
    estimates = dict.fromkeys(("graph", "HPD 90%", "HPD 95%"), selected) | {
        "edge_probability": 0.8 * selected,
        "graphical precision": np.tile(scenario.precision, (2, 1)),
        "graphical correlation": scenario.correlation + np.array([[0.1], [-0.3]]),
        "full precision": scenario.precision + np.tile([1, 2, 3, 1, 3, 3], (2, 1)),
        "full correlation": np.zeros((2, 6)),
    }
    study = summarize({scenario: estimates}, replicates=2, seed=0)

    graph, interval, _ = (list(row.values())[2:] for row in study.scores.rows())
    assert graph == pytest.approx([1 / 2, 7 / 8, 2 / 3, 2 / 5, 3 / 4])
    assert interval == pytest.approx([1 / 2, 1, 1, 1 / 2, 3 / 4])
    assert study.accuracy["graph"].tolist() == [0.5, 0.5, 1, 0.5, 1, 1]
    assert study.edges["edge_probability"] == pytest.approx([0.4, 0.4, 0, 0.4, 0, 0])
    assert study.edges["true_correlation"][1] == pytest.approx(1 / 3)
    assert np.exp(study.errors["log_mse_precision"]) == pytest.approx([0, 9, 0, 4, 0, 1])
    assert study.errors["log_mse_correlation"][0] == pytest.approx(math.log(0.05))


def test_more_taxa_give_more_power():
    few, many = (gptem.run_study(CHAIN, n_taxa=n, jobs=1, **SMALL) for n in (6, 300))
    assert few.scores["sensitivity"][0] < many.scores["sensitivity"][0] == 1


def test_the_seed_alone_decides_the_result():
    serial = gptem.run_study("sim1", jobs=1, **SMALL)
    np.testing.assert_equal(tables(gptem.run_study("sim1", jobs=2, **SMALL)), tables(serial))
    with ThreadPoolExecutor(2) as threads:
        threaded = gptem.run_study("sim1", executor=threads, **SMALL)
    np.testing.assert_equal(tables(threaded), tables(serial))
    other = gptem.run_study("sim1", jobs=1, **SMALL | {"seed": 2})
    assert str(other.errors) != str(serial.errors)


def study_command(out, *arguments):
    small = ["--replicates", "2", "--draws", "50", "--seed", "1", "--jobs", "1"]
    return main(["study", "--out", str(out), *small, *map(str, arguments)])


def test_command_runs_both_scenarios_and_guards_its_folder(tmp_path, capsys):
    assert study_command(tmp_path) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(FILES)
    with (tmp_path / "edges.csv").open() as file:
        assert [row["scenario"] for row in csv.DictReader(file)] == ["sim1"] * 10 + ["sim2"] * 45
    assert "HPD 95%" in capsys.readouterr().out
    assert study_command(tmp_path) == 2
    assert "--overwrite" in capsys.readouterr().err


def test_command_takes_a_precision_and_a_tree(tmp_path):
    names = ("mass", "span", "clutch", "range")
    gptem.simulate(gptem.TraitTable(names, names, CHAIN), n_taxa=20, seed=1).save(tmp_path)
    truth = "--precision", tmp_path / "precision.csv", "--tree", tmp_path / "tree.nwk"
    assert study_command(tmp_path, *truth, "--standardize") == 0
    assert 'custom,mass,clutch,"no edge, correlated"' in (tmp_path / "edges.csv").read_text()


def test_scores_that_do_not_apply_are_blank(tmp_path):
    study = gptem.run_study(np.eye(3), jobs=1, out=tmp_path, **SMALL)
    assert np.isnan(study.scores["sensitivity"]).all()
    assert set(study.errors["pair_class"]) == {"no edge, uncorrelated"}


@pytest.mark.parametrize(
    "options",
    [
        {"replicates": 0},
        {"draws": 3},
        {"seed": -1},
        {"precision": "sim3"},
        {"precision": [[1.0]]},
        {"precision": -CHAIN},
        {"n_taxa": 9, "tree": "((a:1,b:1):1,c:2);"},
    ],
)
def test_bad_input_is_refused_before_any_file_is_made(options, tmp_path):
    with pytest.raises(gptem.InputError):
        gptem.run_study(out=tmp_path / "study", **options)
    assert not (tmp_path / "study").exists()


@pytest.mark.slow
def test_first_scenario_matches_an_independent_implementation():
    study = gptem.run_study("sim1", replicates=300, seed=1, quiet=True)
    # A data set's accuracy has a standard deviation of at most 0.2, and the figures are from 1,000.
    error = np.array([0.03, 0.2, 0.2]) * math.sqrt(1 / 300 + 1 / 1000)
    assert np.all(np.abs(study.scores["accuracy"] - [0.995, 0.924, 0.959]) < 4 * error)
