"""The commands that people wait for, to convergence, in turns with those of an earlier release."""

import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

import gptem
from benchmarks import designs, scale
from benchmarks.measure import ROOT, Bench, GptemRun, Row, figure, median_and_range

FIRST_RELEASE, LAST_RELEASE = "d1806a3", "4773ed5"


def released(bench: Bench, commit: str) -> Bench:
    """A bench whose commands are those of an earlier commit."""
    folder = bench.scratch / commit
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit, "gptem"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return attrs.evolve(bench, variables={"PYTHONPATH": str(folder)})


def compare(bench: Bench) -> Iterator[Row]:
    last = released(bench, LAST_RELEASE)
    for name, arguments in scale.long_runs(bench).items():
        yield _in_turns(name, last, bench, arguments)


def many_taxa(bench: Bench) -> Iterator[Row]:
    gptem.simulate("sim2", tree=designs.balanced_tree(100_000), seed=1).save(bench.scratch)
    arguments = ["traits.csv", "--tree", "tree.nwk"]
    yield _in_turns("100,000 taxa, plain", released(bench, FIRST_RELEASE), bench, arguments)


def yeast(bench: Bench) -> Iterator[Row]:
    """The command that `check` suggests."""
    folder = bench.data / "yeast"
    inputs = folder / "yeast_continuous.csv", "--tree", folder / "yeast_rrw.nwk"
    advice = subprocess.check_output([sys.executable, "-m", "gptem", "check", *inputs], text=True)
    arguments = [*shlex.split(advice.splitlines()[-1])[2:-2]]
    bench.compile_for(*arguments)
    yield {"Work": "154 yeasts", **_summed_up([_run(b, arguments) for b in bench.with_each_seed()])}


@attrs.frozen
class _Outcome:
    seconds: float
    megabytes: float
    draws: int
    ess: float
    r_hat: float
    converged: bool
    approximated_share: float


def _run(bench: Bench, arguments: list[str | Path | int]) -> _Outcome:
    done: GptemRun = bench.gptem(*arguments)
    diagnostics = (done.summary[key] for key in ("draws", "min_ess", "max_r_hat", "converged"))
    return _Outcome(done.cost.seconds, done.cost.megabytes, *diagnostics, done.approximated_share)


def _summed_up(runs: list[_Outcome]) -> Row:
    return {
        "Seconds": median_and_range(run.seconds for run in runs),
        "Most MB": figure(max(run.megabytes for run in runs)),
        "Draws a chain": median_and_range(run.draws for run in runs),
        "Smallest ESS": median_and_range(run.ess for run in runs),
        "Largest R-hat": f"{max(run.r_hat for run in runs):.3f}",
        "Converged": f"{sum(run.converged for run in runs)} of {len(runs)}",
        "Approximated": f"{max(run.approximated_share for run in runs):.0%}",
    }


def _in_turns(name: str, then: Bench, now: Bench, arguments: list[str | Path | int]) -> Row:
    for version in (then, now):
        version.compile_for(*arguments)
    turns = zip(then.with_each_seed(), now.with_each_seed(), strict=True)
    old, new = zip(*([_run(version, arguments) for version in turn] for turn in turns), strict=True)
    before, after = (np.array([run.seconds for run in runs]) for runs in (old, new))
    return {
        "Work": name,
        **_summed_up(list(new)),
        "Seconds then": median_and_range(before),
        "Smallest ESS then": median_and_range(run.ess for run in old),
        "Ratio": median_and_range(after / before),
    }
