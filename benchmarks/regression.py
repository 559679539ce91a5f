"""The work of the other suites, cut short, beside the last release doing the same."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import attrs
import numpy as np
import psutil

import gptem
from benchmarks import scale
from benchmarks.measure import REFERENCE, Bench, GptemRun, Row, figure, run
from benchmarks.release import LAST_RELEASE, released

_SECONDS, _TURNS = 3.0, 2
# Two turns differ by several percent, so a row that seems slower gets more. All of them count.
_SLOWER, _TURNS_IF_SLOWER = 1.05, 7
_SUITES = scale.real_data, scale.wider_models, scale.many_taxa, scale.many_traits


@attrs.frozen
class _Paired(Bench):
    """Runs each command of a suite under both versions, and keeps their figures in `rows`."""

    old: Bench | None = None
    rows: list[Row] = attrs.Factory(list)

    def timed(self, *arguments: Any, one_core: bool = False) -> GptemRun:
        # The short run that sizes the command compiles for it too.
        trial = self._both(arguments, draws=10, turn=0)[0]
        draws = int(np.clip(_SECONDS * 10 / trial.seconds, 10, 2_000))
        draws = draws if trial.seconds > 0.1 else 10 * draws  # set-up took most of that trial
        turns = [self._both(arguments, draws, turn) for turn in range(_TURNS)]
        if np.median(_ratios(turns), axis=0).max() > _SLOWER:
            turns += [self._both(arguments, draws, k) for k in range(_TURNS, _TURNS_IF_SLOWER)]
        old, new = (gptem.load_draws(done.folder)["precision"] for done in turns[-1])
        seconds = [_alone(then.cost.seconds, now.cost.seconds)[0] for then, now in turns]
        commands, sampling = np.transpose(_ratios(turns)).tolist()
        self.rows.append(
            {
                "Draws": f"{draws:,}",
                "Turns": str(len(turns)),
                "Seconds then": figure(np.median(seconds)),
                "Command": _ratio(commands),
                "Sampling": _ratio(sampling),
                "Same draws": "yes" if np.allclose(old, new, rtol=1e-6) else "no",
            }
        )
        return turns[-1][1]

    def _both(self, arguments: tuple[Any, ...], draws: int, turn: int) -> list["_Done"]:
        """The two run at once on one core, so that changes in its speed touch both alike."""
        length = ["--chains", 1, "--draws", draws, "--warmup", 0, "--seed", self.seed]

        def one(k: int) -> _Done:
            folder = self.scratch / f"run-{k}"
            words = ["taskset", "-c", core, sys.executable, "-m", "gptem", "run", *arguments]
            # Today's --robust also samples the root. This keeps the posterior the same for both.
            words += ["--scaled-priors", "root"] * (k == 1 and "--robust" in arguments)
            words += [*length, "--quiet", "--overwrite", "--out", folder]
            # An installed package has its byte code, so that is kept, and not timed.
            cached = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(self.scratch)}
            variables = {**(self.old, self)[k].variables, **cached}
            done = GptemRun(run(words, self.scratch, one_core=False, variables=variables), folder)
            return _Done(done.cost, folder, done.cpu_seconds)

        cores = psutil.Process().cpu_affinity()
        core = cores[turn % len(cores)]
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(one, range(2)))


@attrs.frozen
class _Done(GptemRun):
    seconds: float
    """The CPU time of sampling, read before the next turn overwrites it."""


def compare(bench: Bench) -> Iterator[Row]:
    paired = _Paired(bench.data, bench.scratch, old=released(bench, LAST_RELEASE))
    for name in _names(paired):
        yield {"Work": name, **paired.rows.pop()}


def _names(bench: Bench) -> Iterator[str]:
    """Run each piece of work, and then give its name."""
    for name, options in {"sim1": (), "sim2": (), "mixed200": ("--binary", "b1,b2")}.items():
        bench.timed(REFERENCE / f"{name}.csv", "--tree", REFERENCE / f"{name}.nwk", *options)
        yield name
    traits, tree = bench.prokaryotes()
    bench.timed(traits, "--tree", tree, "--residual", "full")
    yield "705 prokaryotes, full residual"
    sequences = ["--alignment", traits.with_name("prokaryotes_16s.fasta"), "--clock", "relaxed"]
    options = ["--substitution", "gtr", "--gamma", 4, "--residual", "full"]
    bench.timed(traits, "--tree", tree, *sequences, *options)
    yield "705 prokaryotes, tree estimated"
    for name, arguments in scale.long_runs(bench).items():
        bench.timed(*arguments)
        yield name
    for suite in _SUITES:
        yield from (row["Work"] for row in suite(bench))


def _ratios(turns: list[list[_Done]]) -> list[tuple[float, float]]:
    """For each turn, today's time over the release's: of the whole command, and of sampling."""
    commands = [_alone(then.cost.seconds, now.cost.seconds) for then, now in turns]
    return [
        (after / before, now.seconds / then.seconds)
        for (before, after), (then, now) in zip(commands, turns, strict=True)
    ]


def _alone(first: float, second: float) -> tuple[float, float]:
    """The seconds of two commands, had they not shared a core until the faster one ended."""
    shared = min(first, second) / 2
    return first - shared, second - shared


def _ratio(ratios: list[float]) -> str:
    return f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
