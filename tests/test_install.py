"""gptem works when it is installed away from the checkout."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_demo_compiles_once(source, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)  # it could lead to a checkout that is compiled

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)

    scripts = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin")
    run(sys.executable, "-m", "venv", "venv")
    if source == "wheel":
        run(scripts / "pip", "wheel", "--no-deps", ROOT)
    run(scripts / "pip", "install", next(tmp_path.glob("*.whl"), f"git+{ROOT.as_uri()}"))
    first, second = run(scripts / "gptem", "demo"), run(scripts / "gptem", "demo", "--out", "demo")
    assert "Compiling" in first.stderr
    assert "Beside the truth" in first.stdout
    assert second.stdout.startswith(first.stdout.rpartition("Add --out")[0])
    assert (tmp_path / "demo" / "report.html").exists()


@pytest.mark.slow
def test_the_lowest_declared_versions_work(tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]

    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
        "dependencies"
    ]
    scripts = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin")
    run(sys.executable, "-m", "venv", "venv")
    run(scripts / "pip", "install", ROOT, *(line.replace(">=", "==") for line in declared))
    run(scripts / "gptem", "demo", "--out", "demo")
    run(scripts / "gptem", "resume", "demo", "--draws", "1100")
    cases, brief = ROOT / "tests/cases", ["--draws", "20", "--warmup", "20", "--ancestral-states"]
    mixed = ["--binary", "nocturnal", "--nominal", "diet_code", "--robust"]
    run(
        scripts / "gptem",
        "run",
        cases / "03.csv",
        "--tree",
        cases / "18.xml",
        *mixed,
        *brief,
        "--out",
        "a",
    )
    run(scripts / "gptem", "check", cases / "24.xlsx", "--tree", cases / "base.nwk")
    dna = ROOT / "tests/inputs/clean.csv", "--alignment", ROOT / "tests/inputs/clean.fasta"
    run(scripts / "gptem", "run", *dna, "--gamma", "4", *brief, "--out", "b")
