"""gptem works when it is installed away from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_demo_compiles_once(source, tmp_path):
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
