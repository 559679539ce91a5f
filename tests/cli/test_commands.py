import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import gptem
from gptem.cli import main
from tests.support import CASES, INPUTS, read_rows

CLEAN = [INPUTS / "clean.csv", "--tree", INPUTS / "clean.nwk"]
SHORT = ["--draws", 30, "--warmup", 10, "--chains", 2, "--jobs", 1, "--seed", 1]


def gptem_command(*arguments):
    return main([str(argument) for argument in arguments])


def test_help_does_not_load_the_numerical_libraries():
    code = (
        "import sys, gptem.cli; gptem.cli.build_parser().format_help();"
        "print(*{'numba', 'numpy', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_the_demo_finds_its_true_graph(capsys):
    assert gptem_command("demo") == 0
    rows = capsys.readouterr().out.split("Beside the truth")[1].splitlines()
    assert [row.count(" edge") for row in rows if " -- " in row] == [2, 2, 0, 0, 0, 2, 0, 0, 0, 0]


def test_simulate_then_run_writes_the_documented_files(tmp_path, capsys):
    data, out = tmp_path / "data", tmp_path / "run"
    assert gptem_command("simulate", "--out", data, "--missing", 0.1, "--seed", 1) == 0
    inputs = [data / "traits.csv", "--tree", data / "tree.nwk"]
    assert gptem_command("run", *inputs, "--out", out, "--ancestral-states", *SHORT) == 0
    assert "direct association" in capsys.readouterr().out.splitlines()[1]

    assert ",".join(read_rows(out / "edges.csv")[0]) == (
        "trait_a,trait_b,edge_probability,bayes_factor,included,correlation,correlation_low,"
        "correlation_high,sign_probability,partial_correlation,precision,ess,r_hat,edge_mcse,n_taxa,verdict"
    )
    n_missing = np.isnan(gptem.read_traits(data / "traits.csv").values).sum()
    assert len(read_rows(out / "imputed.csv")) == n_missing
    assert len(read_rows(out / "ancestral_states.csv")) == 49 * 5
    summary = json.loads((out / "summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["format_version"], summary["seed"]) == (1, 1)
    assert summary["sampling_cpu_seconds"] > 0
    assert sum(move["time_share"] for move in summary["moves"]) == pytest.approx(1)
    header, *lines = (out / "chain-2.log").read_text().splitlines()
    assert header.startswith("state\tlog_likelihood\tcorrelation.x1.x2\t")
    states = [int(line.split("\t")[0]) for line in lines]
    assert states == [k * states[1] for k in range(30)]


def test_check_describes_the_inputs_and_what_does_not_match(capsys):
    assert gptem_command("check", INPUTS / "traits_extra_row.csv", *CLEAN[1:]) == 0
    output = capsys.readouterr()
    assert "Taxa: 8" in output.out
    assert "Hulmar_parvus" in output.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv", *CLEAN[1:]], "absent.csv"),
        (CLEAN[:1], "--tree"),
        ([INPUTS / "traits_typo.csv", *CLEAN[1:]], "--ignore-unmatched"),
        ([*CLEAN, "--edge-prior", 1.5], "--edge-prior"),
        ([*CLEAN, "--delta", "nan"], "--delta"),
        ([*CLEAN, "--draws", 0], "--draws"),
        ([*CLEAN, "--jobs", 0], "--jobs"),
        ([*CLEAN, "--gamma", 4], "--alignment"),
        ([*CLEAN, "--model", "full", "--edge-prior", 0.1], "no graph"),
        ([*CLEAN, "--force-edge", "mass,beak"], "beak"),
        ([*CLEAN, "--residual", "full", "--pagel-lambda", 0.5], "--pagel-lambda"),
    ],
)
def test_bad_input_ends_with_status_2_and_leaves_nothing(tmp_path, capsys, arguments, message):
    assert gptem_command("run", *arguments, "--out", tmp_path / "run") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("command", ["resume", "summarize"])
def test_a_folder_without_a_run_is_an_error(tmp_path, capsys, command):
    assert gptem_command(command, tmp_path) == 2
    assert "holds no run" in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("treeannotator"), reason="BEAST is not installed")
def test_beasts_tools_read_our_logs_and_trees(tmp_path):
    inputs = [INPUTS / "clean.csv", "--alignment", INPUTS / "clean.fasta"]
    assert gptem_command("run", *inputs, "--out", tmp_path, "--ancestral-states", *SHORT) == 0

    def tool(*arguments):
        environment = os.environ | {"JAVA_TOOL_OPTIONS": "-Djava.awt.headless=true"}
        done = subprocess.run(
            arguments, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return done.stdout

    table = tool("loganalyser", "-burnin", "0", "chain-1.log").splitlines()
    kappa = next(line.split() for line in table if line.startswith("kappa"))
    assert float(kappa[1]) == pytest.approx(gptem.load(tmp_path).draws["kappa"][0].mean(), rel=1e-3)
    for name, annotation in [("chain-1.trees", "posterior="), ("ancestral_states.tree", "wing=")]:
        tool("treeannotator", name, f"{name}.mcc")
        assert gptem.read_tree(tmp_path / f"{name}.mcc").n_tips == 8
        assert annotation in (tmp_path / f"{name}.mcc").read_text()


@pytest.mark.skipif(not shutil.which("treeannotator"), reason="BEAST is not installed")
def test_traits_named_like_the_keys_of_a_tree_file_survive_treeannotator(tmp_path):
    inputs = [CASES / "25.csv", "--tree", CASES / "base.nwk"]
    assert gptem_command("run", *inputs, "--out", tmp_path, "--ancestral-states", *SHORT) == 0
    environment = os.environ | {"JAVA_TOOL_OPTIONS": "-Djava.awt.headless=true"}
    subprocess.run(["treeannotator", "ancestral_states.tree", "out"], cwd=tmp_path, env=environment)
    text, root = (tmp_path / "out").read_text(), gptem.load(tmp_path).ancestral_states.mean[-1]
    for key, expected in zip(("trait_height", "trait_node"), root, strict=False):
        assert float(re.findall(rf"[&,]{key}=([^,\]]+)", text)[-1]) == pytest.approx(expected)
