"""Whole default commands, against those of an earlier release."""

import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial

import attrs
import numpy as np

import gptem
from benchmarks import designs
from benchmarks.measure import ROOT, Bench, GptemRun, Row, figure, median_and_range

RELEASE = "d1806a3"


def released(bench: Bench, commit: str) -> Bench:
    """A bench whose commands are those of an earlier commit."""
    folder = bench.scratch / commit
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit, "gptem"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return attrs.evolve(bench, variables={"PYTHONPATH": str(folder)})


def compare(bench: Bench) -> Iterator[Row]:
    both = released(bench, RELEASE), bench
    gptem.simulate(designs.one_factor_precision(3), n_taxa=20, seed=1).save(bench.scratch)
    for name, (traits, tree, *options) in {
        "20 taxa and 3 traits": ("traits.csv", "tree.nwk"),
        "Prokaryotes, full residual": (*bench.prokaryotes(), "--residual", "full"),
        "Mammals": bench.mammals(),
    }.items():
        arguments = (traits, "--tree", tree, *options)
        for version in both:
            version.compile_for(*arguments)
        yield _row(name, both, partial(_default_run, arguments))
    yield _row("The first demo", both, _first_demo)


def _default_run(arguments: tuple[object, ...], bench: Bench) -> GptemRun:
    return bench.gptem(*arguments)


def _first_demo(bench: Bench) -> GptemRun:
    shutil.rmtree(cache := bench.scratch / "cache", ignore_errors=True)
    variables = {**bench.variables, "NUMBA_CACHE_DIR": str(cache)}
    return attrs.evolve(bench, variables=variables).command("demo")


def _row(name: str, both: tuple[Bench, Bench], command: Callable[[Bench], GptemRun]) -> Row:
    def measure(bench: Bench) -> tuple[float, float]:
        done = command(bench)
        return done.cost.seconds, done.summary["min_ess"]

    turns = zip(*(version.with_each_seed() for version in both), strict=True)
    seconds, ess = np.transpose([[measure(version) for version in turn] for turn in turns])
    return {
        "Work": name,
        "Seconds, then": figure(np.median(seconds[0])),
        "Now": figure(np.median(seconds[1])),
        "Ratio": median_and_range(seconds[1] / seconds[0]),
        "Smallest ESS, then": figure(np.median(ess[0])),
        "ESS now": figure(np.median(ess[1])),
    }
