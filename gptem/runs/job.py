"""The work of a run, cut into stretches that any process can do.

A stretch starts from a checkpoint and ends in one, so resuming a run is not a special case.
"""

import gc
import time
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from gptem.arrays import Array
from gptem.core import Chain, Model, MoveTable, Scheduler
from gptem.core.guards import frozen_tuning
from gptem.kernels.compile import cpu_clock
from gptem.runs.logs import Log
from gptem.runs.recording import Recorder, Snapshots
from gptem.runs.tour import Tour
from gptem.settings import Schedule

_MAX_STRETCH_BYTES = 8 * 2**20
_LARGE_JOB_BYTES = 100_000


@attrs.frozen
class Job:
    """A model, its moves, and what to keep of each draw."""

    model: Model
    scheduler: Scheduler
    recorder: Recorder
    snapshots: Snapshots = attrs.Factory(Snapshots)
    logs: tuple[Log, ...] = ()
    starts: tuple[Callable[[np.random.Generator], None], ...] = ()
    """Each assigns random starting values to some parameters."""
    has_default_moves: bool = False
    """Whether gptem chose the moves and their weights, and not the user."""
    states_per_draw: int = attrs.Factory(lambda job: job.scheduler.steps_per_draw, takes_self=True)
    """How logs number the draws. It outlasts a change of moves, so that they stay evenly spaced."""
    tour: Tour | None = None

    def describe(self) -> dict[str, Any]:
        """The parts, by name, for the manifest."""
        return {
            "terms": [term.name for term in self.model.terms],
            "moves": [[move.name, weight] for move, weight in self.scheduler.weights.items()],
        }

    def start(self, seed: np.random.SeedSequence) -> Chain:
        """A new chain, at the start of its warm-up."""
        rng = np.random.default_rng(seed)
        for scatter in self.starts:
            scatter(rng)
        chain = Chain(self.model, self.scheduler, rng)
        chain.warming_up = True
        return chain


@attrs.frozen
class Checkpoint:
    """How far a chain has come, and all that it needs to go on."""

    state: Mapping[str, Array] | None = None
    warmed: int = 0
    drawn: int = 0
    cpu_seconds: float = 0.0
    moves: MoveTable = attrs.Factory(MoveTable)
    earlier_moves: MoveTable = attrs.Factory(MoveTable)
    """Those of the draws before the chain's moves were changed, if they ever were."""


@attrs.frozen
class Stretch:
    """What a chain produced between two checkpoints, as bytes to append to each of its files."""

    checkpoint: Checkpoint
    output: Mapping[str, bytes]


def unpack(packed_job: bytes) -> Job:
    """A fresh copy of a job."""
    # Parameters and their readers form cycles, so earlier copies would pile up with their buffers.
    if len(packed_job) > _LARGE_JOB_BYTES:
        gc.collect()
    return cloudpickle.loads(packed_job)


def rehearse(packed_job: bytes) -> None:
    """Try each move once on a copy, so that faults show and kernels compile just once."""
    job = unpack(packed_job)
    job.start(np.random.SeedSequence(0)).try_every_move()
    for log in job.logs:
        log.lines(np.zeros(1, int), np.array([job.recorder.read()], job.recorder.dtype))


def run_stretch(
    packed_job: bytes, schedule: Schedule, index: int, start: Checkpoint, goal: int, seconds: float
) -> Stretch:
    """Advance chain `index` until it has `goal` draws, or for about `seconds`."""
    with threadpool_limits(1), cpu_clock() as clock:
        job = unpack(packed_job)
        if start.state is None:
            chain = job.start(np.random.SeedSequence(schedule.seed, spawn_key=(index,)))
        else:
            chain = Chain(job.model, job.scheduler)
            chain.set_state(start.state)
        deadline = time.monotonic() + max(seconds, 20 * clock())  # keep the set-up's share small
        steps = schedule.thin * job.scheduler.steps_per_draw

        warmed = start.warmed
        while warmed < schedule.warmup and time.monotonic() < deadline:
            chain.advance(steps)
            warmed += 1
        output: dict[str, bytes] = {}
        drawn = start.drawn
        if warmed == schedule.warmup:
            if chain.warming_up:
                chain.end_warm_up()
            with frozen_tuning(*job.scheduler):
                records, snapshots = _draw(
                    job, chain, schedule, index, range(drawn, goal), deadline
                )
            states = schedule.thin * job.states_per_draw * np.arange(drawn, drawn + len(records))
            output = {log.suffix: log.lines(states, records).encode() for log in job.logs}
            output |= {".draws": records.tobytes(), ".snapshots": snapshots}
            drawn += len(records)
        state = chain.get_state()
        end = Checkpoint(
            state, warmed, drawn, start.cpu_seconds + clock(), chain.moves, start.earlier_moves
        )
    return Stretch(end, output)


def _draw(
    job: Job, chain: Chain, schedule: Schedule, index: int, draws: range, deadline: float
) -> tuple[Array, bytes]:
    steps = schedule.thin * job.scheduler.steps_per_draw
    records = np.empty(_MAX_STRETCH_BYTES // job.recorder.dtype.itemsize + 1, job.recorder.dtype)
    snapshots = bytearray()
    for k, draw in enumerate(draws[: len(records)]):
        if job.tour:
            job.tour.before_draw(chain, schedule, index, draw, steps)
        chain.advance(steps)
        records[k] = job.recorder.read()
        if job.snapshots.is_due(draw):
            snapshots += job.snapshots.take(draw)
        if time.monotonic() > deadline:
            break
    return records[: k + 1], bytes(snapshots)
