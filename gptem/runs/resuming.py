"""Fitting a job to a stored run, which another release, or other moves, may have begun."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import cloudpickle

from gptem.core import Chain, MoveTable, Scheduler
from gptem.core.chain import with_other_moves
from gptem.core.move_statistics import MoveKey, move_keys
from gptem.errors import ModelError, RunError
from gptem.runs.job import Checkpoint, Job, unpack
from gptem.runs.store import RunStore, describe_fields
from gptem.settings import Schedule

_EXTENSIBLE = ("draws", "max_draws")


def extended(stored: Schedule, asked: Mapping[str, Any]) -> Schedule:
    for name, value in asked.items():
        if name not in _EXTENSIBLE and value != getattr(stored, name):
            raise RunError(f"The run has {name}={getattr(stored, name)}, which cannot be changed.")
    open_ended: dict[str, Any] = {"draws": None} if "max_draws" in asked else {}
    return attrs.evolve(stored, **open_ended | dict(asked))


def continuation(store: RunStore, job: Job, schedule: Schedule) -> tuple[Job, list[Checkpoint]]:
    """The job that goes on with the run, and where each chain takes it up.

    The posterior must be the same. Default moves get their stored weights back, and then the
    draws equal those of an unbroken run. With other moves, each chain warms up again.
    """
    job = _as_stored(store, job)
    checkpoints = [store.checkpoint(index)[0] for index in range(schedule.chains)]
    if (longest := max(checkpoint.drawn for checkpoint in checkpoints)) > schedule.milestones()[-1]:
        raise RunError(
            f"The run already has {longest:,} draws a chain. --draws is the total to reach, so "
            "give a larger number."
        )
    if job.has_default_moves:
        job = _with_stored_moves(job, checkpoints)
    packed = cloudpickle.dumps(job)
    try:
        return job, [_taken_up(unpack(packed), checkpoint) for checkpoint in checkpoints]
    except ModelError as error:
        raise RunError(f"Cannot resume {store.directory}: {error}") from None


def _as_stored(store: RunStore, job: Job) -> Job:
    """The job, recording just what the run began with, and numbering its draws alike."""
    manifest = store.manifest()
    parts, fields = manifest["parts"], manifest["fields"]
    recorder = job.recorder.only([name for name, *_ in fields[".draws"]])
    snapshots = job.snapshots.only([name for name, *_ in fields[".snapshots"]])
    same_terms = sorted(parts["terms"]) == sorted(job.describe()["terms"])
    if not same_terms or fields != describe_fields(recorder.dtype, snapshots.dtype):
        raise RunError(
            f"The run in {store.directory} was made with other terms or recorded values, by gptem "
            f"{manifest['gptem_version']}. If its model was built or changed in code, build it "
            "the same way and run that with out= and resume=True."
        )
    states = max(1, round(sum(weight for _, weight in parts["moves"])))
    # Checkpoints list the values of the terms, which must therefore keep their order.
    model, place = copy.copy(job.model), {name: k for k, name in enumerate(parts["terms"])}
    if parts["terms"] != job.describe()["terms"]:
        model.terms = tuple(sorted(model.terms, key=lambda term: place[term.name]))
    return attrs.evolve(
        job, model=model, recorder=recorder, snapshots=snapshots, states_per_draw=states
    )


def _with_stored_moves(job: Job, checkpoints: Sequence[Checkpoint]) -> Job:
    """The job with the moves and weights that the chains last had, if it has all those moves."""
    started = [checkpoint for checkpoint in checkpoints if checkpoint.moves]
    if not started:
        return job
    stored = max(started, key=lambda checkpoint: len(checkpoint.earlier_moves)).moves
    available = dict(zip(_keys(job.scheduler), job.scheduler, strict=True))
    if not available.keys() >= set(stored.keys):
        return job
    scheduler = Scheduler()
    for key, move in zip(stored.keys, stored, strict=True):
        scheduler.weights[available[key]] = move.weight
    return attrs.evolve(job, scheduler=scheduler)


def _taken_up(job: Job, checkpoint: Checkpoint) -> Checkpoint:
    """The checkpoint for the moves of `job`, which is a copy to try it on."""
    if checkpoint.state is None:
        return checkpoint
    chain, old = Chain(job.model, job.scheduler), checkpoint.moves
    if _weights(chain.moves) != _weights(old):
        places = [old.keys.index(key) if key in old.keys else None for key in chain.moves.keys]
        checkpoint = attrs.evolve(
            checkpoint,
            state=with_other_moves(checkpoint.state, chain.get_state(), places),
            warmed=0,
            earlier_moves=MoveTable.pooled([checkpoint.earlier_moves, old]),
        )
    chain.set_state(checkpoint.state or {})
    return checkpoint


def _keys(scheduler: Scheduler) -> list[MoveKey]:
    return move_keys((move.name, move.revision) for move in scheduler)


def _weights(moves: MoveTable) -> list[tuple[MoveKey, float]]:
    return [(key, move.weight) for key, move in zip(moves.keys, moves, strict=True)]
