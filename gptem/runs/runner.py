"""Starting or resuming a run, and seeing it to its end."""

import os
import secrets
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache
from typing import Any

import attrs
import cloudpickle
import numpy as np

from gptem._version import __version__
from gptem.data.wording import quoted
from gptem.errors import InputError, collect_warnings
from gptem.kernels.cache_problems import cache_problems
from gptem.kernels.compile import when_compiling
from gptem.runs.draws import Draws, StoredRun
from gptem.runs.job import Checkpoint, Job, Stretch, rehearse, run_stretch
from gptem.runs.packing import pack_by_value
from gptem.runs.progress import Progress, say
from gptem.runs.resuming import continuation, extended
from gptem.runs.store import RunStore, describe_fields
from gptem.runs.workers import Workers, workers
from gptem.settings import Schedule
from gptem.signals import interruptible

MAX_DRAW_BYTES = 16 * 2**30
"""The most that the draws of a run may take, since summaries read them into memory."""


@attrs.frozen(kw_only=True)
class Execution:
    """Where a run is stored and where it is computed. None of this changes the draws."""

    out: str | os.PathLike[str] | None = None
    overwrite: bool = False
    resume: bool = False
    jobs: int | None = None
    executor: Executor | None = None
    quiet: bool = False

    def __attrs_post_init__(self) -> None:
        if self.resume and (self.overwrite or self.out is None):
            raise InputError("resume=True needs out=, and cannot go with overwrite=True.")


@attrs.frozen(kw_only=True)
class Attachments:
    """What a caller keeps with a run: notes for the manifest, arrays, and the files it writes.

    `shortcuts` are sentences on how to shorten the run, which are shown if it will be long.
    """

    notes: Mapping[str, Any] = attrs.Factory(dict)
    arrays: Mapping[str, Mapping[str, Any]] = attrs.Factory(dict)
    outputs: Sequence[str] = ()
    shortcuts: Sequence[str] = ()


def split_options(options: dict[str, Any], kind: type) -> dict[str, Any]:
    """Take out of `options` those that are fields of the attrs class `kind`."""
    return {name: options.pop(name) for name in attrs.fields_dict(kind) if name in options}


def split_run_options(options: dict[str, Any]) -> dict[str, Any]:
    """Take out of `options` those that `run` understands."""
    return split_options(options, Schedule) | split_options(options, Execution)


def run(
    job: Job,
    options: Mapping[str, Any],
    shortfall: Callable[[Draws], float],
    attachments: Attachments,
    defaults: Mapping[str, Any] | None = None,
) -> StoredRun:
    """Sample `job`. `options` are fields of `Schedule` and `Execution`.

    `shortfall` is 0 for draws that have converged, and otherwise how many times as many they need.
    """
    rest = dict(options)
    asked, execution = split_options(rest, Schedule), Execution(**split_options(rest, Execution))
    if rest:
        raise TypeError(f"Unknown option: {', '.join(rest)}.")
    asked = {name: value for name, value in asked.items() if value is not None}

    hint = _hint(execution.out)
    with interruptible(hint), announcing_compilation(execution.quiet), ExitStack() as stack:
        directory = execution.out or stack.enter_context(tempfile.TemporaryDirectory())
        store = RunStore(directory, durable=execution.out is not None)
        if execution.resume:
            schedule = extended(store.schedule(), asked)
        else:
            schedule = Schedule(**{"seed": secrets.randbits(32), **(defaults or {}), **asked})
            if job.tour and "min_draws" not in asked:
                # A visit's draws come after a warm-up of its own, so half as many go as far.
                first_look = job.tour.first_look(schedule.chains, schedule.min_draws // 2)
                schedule = attrs.evolve(schedule, min_draws=first_look)
        schedule = _within_limits(schedule, job)
        pool = stack.enter_context(
            workers(execution.jobs, execution.executor, schedule.chains, hint)
        )
        cautions = _rehearsed(job)  # refuses parts that do not fit, before any file is made
        if execution.out is None:
            job = attrs.evolve(job, logs=())
        stack.enter_context(store.locked())
        if execution.resume:
            job, checkpoints = continuation(store, job, schedule)
            manifest = store.manifest()
        else:
            store.clear(attachments.outputs, execution.overwrite)
            for name, arrays in attachments.arrays.items():
                store.write_arrays(name, arrays)
            checkpoints = [Checkpoint()] * schedule.chains
            manifest = {
                "gptem_version": __version__,
                "parts": job.describe(),
                "fields": describe_fields(job.recorder.dtype, job.snapshots.dtype),
                "outputs": list(attachments.outputs),
                **attachments.notes,
            }
        cautions = list(dict.fromkeys([*manifest.get("warnings", ()), *cautions]))
        store.write_manifest(manifest | {"warnings": cautions, "schedule": attrs.asdict(schedule)})

        done = sum(checkpoint.warmed + checkpoint.drawn for checkpoint in checkpoints)
        shortcuts = [*attachments.shortcuts, *_shortcuts(schedule, pool)]
        progress = Progress(schedule, done, shortcuts, execution.quiet)
        stack.callback(progress.bar.close)
        driver, needed = _Driver(job, checkpoints, schedule, store, pool, progress), None
        goals = [n for n in schedule.milestones() if n >= driver.longest()]
        for goal in goals:
            progress.aim_at(goal, needed)
            driver.reach(goal)
            if goal == goals[-1] or not (needed := goal * shortfall(store.read().draws)):
                break
        return store.read(in_memory=execution.out is None)


def announcing_compilation(quiet: bool) -> AbstractContextManager[None]:
    """Tell the user why nothing seems to happen, if kernels have to be compiled."""
    return nullcontext() if quiet else when_compiling(_announce_compilation)


@cache
def _announce_compilation() -> None:
    often = "" if cache_problems else ", and only once"
    say(f"Compiling for this machine. It takes up to a minute{often}.")


def _hint(out: str | os.PathLike[str] | None) -> str:
    if out is None:
        return "A run that is given out= can be resumed."
    return f"The draws so far are kept. To go on: gptem resume {quoted(os.fspath(out))}"


def _shortcuts(schedule: Schedule, pool: Workers) -> Iterator[str]:
    """The ways to shorten any run."""
    if pool.width < schedule.chains:
        yield f"{schedule.chains} cores would run all chains at once; see --jobs and --dask."
    option = "--max-draws" if schedule.draws is None else "--draws"
    yield f"A lower {option} ends it sooner, with rougher estimates."


def _rehearsed(job: Job) -> list[str]:
    """Try the job, and return what the chain warns of."""
    with collect_warnings() as messages:
        rehearse(cloudpickle.dumps(job))
    return messages


def _within_limits(schedule: Schedule, job: Job) -> Schedule:
    most = MAX_DRAW_BYTES // (schedule.chains * job.recorder.dtype.itemsize)
    if schedule.milestones()[0] > most:
        raise InputError(
            f"The draws would take more than {MAX_DRAW_BYTES // 2**30} GiB. Keep at most "
            f"{most:,} --draws for each of {schedule.chains} chains; --thin spaces them out."
        )
    return attrs.evolve(schedule, max_draws=max(min(schedule.max_draws, most), 10))


class _Driver:
    """Hands stretches to the workers, the lagging chain first, and stores what they return."""

    def __init__(
        self,
        job: Job,
        checkpoints: list[Checkpoint],
        schedule: Schedule,
        store: RunStore,
        pool: Workers,
        progress: Progress,
    ) -> None:
        self.schedule, self.store, self.pool = schedule, store, pool
        self.packed_job = pack_by_value(job) if pool.is_remote else cloudpickle.dumps(job)
        sample = np.array([job.recorder.read()], job.recorder.dtype)
        self.frames = {
            log.suffix: (log.header(sample).encode(), log.footer.encode()) for log in job.logs
        }
        self.checkpoints, self.progress = checkpoints, progress
        self.sizes = [store.checkpoint(index)[1] for index in range(schedule.chains)]

    def longest(self) -> int:
        return max(checkpoint.drawn for checkpoint in self.checkpoints)

    def reach(self, goal: int) -> None:
        waiting = [k for k, checkpoint in enumerate(self.checkpoints) if checkpoint.drawn < goal]
        running: dict[Future[Stretch], int] = {}
        try:
            while waiting or running:
                waiting.sort(key=self._progress, reverse=True)
                while waiting and len(running) < self.pool.width:
                    index = waiting.pop()
                    running[self._submit(index, goal)] = index
                for future, stretch in self.pool.first_results(running):
                    index = running.pop(future)
                    self._store(index, stretch)
                    if self.checkpoints[index].drawn < goal:
                        waiting.append(index)
        finally:
            for future in running:
                future.cancel()

    def _submit(self, index: int, goal: int) -> Future[Stretch]:
        # Short stretches at first keep the bar lively; later, longer ones cost less.
        seconds = min(0.5 + self.progress.seconds / 30, 10.0)
        start = self.checkpoints[index]
        return self.pool.submit(
            run_stretch, self.packed_job, self.schedule, index, start, goal, seconds
        )

    def _store(self, index: int, stretch: Stretch) -> None:
        before, clock = self._progress(index), time.thread_time()
        self.store.append(index, stretch, self.sizes[index], self.frames)
        seconds = stretch.checkpoint.cpu_seconds + time.thread_time() - clock
        self.checkpoints[index] = attrs.evolve(stretch.checkpoint, cpu_seconds=seconds)
        self.progress.advance(self._progress(index) - before)

    def _progress(self, index: int) -> int:
        return self.checkpoints[index].warmed + self.checkpoints[index].drawn
