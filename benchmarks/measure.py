"""Running whole commands, and the one ESS estimator that all programs are judged by."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import psutil

from gptem.arrays import Array, Floats
from gptem.runs import diagnostics

Row = dict[str, str]
ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
SEEDS = (1, 2, 3)


@attrs.frozen
class Cost:
    """Wall time of a whole command, and the peak resident memory of all its processes together."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.0f} s, {self.megabytes:,.0f} MB"


def run(
    command: list[Any],
    folder: Path,
    *,
    one_core: bool,
    until: Callable[[list[psutil.Process]], bool] | None = None,
    variables: Mapping[str, str] | None = None,
) -> Cost:
    """Run a command to its end, or until a function of its processes says to stop."""
    core = max(os.sched_getaffinity(0))
    words = [*(["taskset", "-c", core] if one_core else []), *command]
    start, peak, stopped = time.monotonic(), 0, False
    with (folder / "output.txt").open("w") as output:
        environment = {**os.environ, **(variables or {})}
        process = psutil.Popen(
            list(map(str, words)), cwd=folder, env=environment, stdout=output, stderr=output
        )
        while not stopped and process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                if stopped := bool(until and until(family)):
                    for member in reversed(family):
                        member.kill()
            time.sleep(0.1)
    if process.wait() and not stopped:
        raise subprocess.SubprocessError((folder / "output.txt").read_text()[-2000:])
    return Cost(time.monotonic() - start, peak / 2**20)


@attrs.frozen
class GptemRun:
    cost: Cost
    folder: Path

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads((self.folder / "summary.json").read_text())

    @property
    def cpu_seconds(self) -> float:
        """Warm-up, moves and storing draws."""
        return self.summary["sampling_cpu_seconds"]

    @property
    def approximated_share(self) -> float:
        """The share of the accepted flips that used the approximation."""
        return max(move["approximated_share"] for move in self.summary["moves"])

    def columns(self, *prefixes: str) -> Floats:
        return read_log(self.folder / "chain-1.log", *prefixes)


@attrs.frozen
class Bench:
    """Where the public data are, and a folder to work in."""

    data: Path
    scratch: Path
    seed: int = 1
    variables: Mapping[str, str] = attrs.Factory(dict)
    """Of the environment of gptem's commands."""

    def command(self, *arguments: Any, one_core: bool = False) -> GptemRun:
        words = [sys.executable, "-m", "gptem", *arguments, "--seed", self.seed, "--out", "run"]
        shutil.rmtree(self.scratch / "run", ignore_errors=True)
        cost = run(words, self.scratch, one_core=one_core, variables=self.variables)
        return GptemRun(cost, self.scratch / "run")

    def gptem(self, *arguments: Any, one_core: bool = False) -> GptemRun:
        chains = ["--chains", 1] if one_core else []
        return self.command("run", *arguments, "--quiet", *chains, one_core=one_core)

    def compile_for(self, *arguments: Any) -> None:
        """So that a later command with these arguments is timed without compiling."""
        self.gptem(*arguments, "--draws", 10, "--warmup", 10, one_core=True)

    def timed(self, *arguments: Any, one_core: bool = False) -> GptemRun:
        """A run whose cost includes no compiling."""
        self.compile_for(*arguments)
        return self.gptem(*arguments, one_core=one_core)

    def with_each_seed(self) -> list["Bench"]:
        return [attrs.evolve(self, seed=seed) for seed in SEEDS]

    def mammals(self) -> tuple[Path, Path]:
        folder = self.data / "mammals"
        return folder / "mammals_log_data.csv", folder / "mammals_trimmed_newick.txt"

    def prokaryotes(self) -> tuple[Path, Path]:
        folder = self.data / "prokaryotes"
        return folder / "prokaryotes_processed_data.csv", folder / "prokaryotes_newick.txt"


def read_log(path: Path, *prefixes: str, rows: slice = slice(None)) -> Floats:
    """The columns of a Tracer log whose names start with any of `prefixes`."""
    header, *lines = (line for line in path.read_text().splitlines() if not line.startswith("#"))
    wanted = [k for k, name in enumerate(header.split("\t")) if name.startswith(prefixes)]
    return (
        np.loadtxt(lines[rows], usecols=wanted, ndmin=2)
        if wanted
        else np.empty((len(lines[rows]), 0))
    )


def ess(columns: Array) -> Floats:
    """Of each column of one chain; NaN for a constant one."""
    return diagnostics.ess(columns[None])


def figure(value: float) -> str:
    rounded = float(f"{value:.3g}" if value >= 10 else f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"


def median_and_range(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return f"{figure(np.median(ordered))} ({figure(ordered[0])} to {figure(ordered[-1])})"
