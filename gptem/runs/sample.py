"""Sampling any model."""

from collections.abc import Iterable
from typing import Any

from gptem.core import Likelihood, Model, Node, Scheduler
from gptem.errors import warn
from gptem.runs import diagnostics
from gptem.runs.draws import Draws
from gptem.runs.job import Job
from gptem.runs.logs import TracerLog
from gptem.runs.recording import Recorder, Total
from gptem.runs.runner import Attachments, run


def sample(
    model: Model, scheduler: Scheduler, *, record: Iterable[Node[Any]] = (), **options: Any
) -> Draws:
    """Run several chains on copies of `model`, each from its current values.

    Args:
        record: Derived values or terms to keep, beside the parameters and the log likelihood.
        **options: As for `fit`: `chains`, `draws`, `warmup`, `thin`, `seed`, `min_draws`,
            `max_draws`, `out`, `overwrite`, `resume`, `jobs`, `executor` and `quiet`. Without
            `draws`, the run goes on until all that it records has converged.
    """
    likelihoods = [term for term in model.terms if isinstance(term, Likelihood)]
    recorded = [Total(likelihoods, "log_likelihood"), *(p for p in model.parameters if p.recorded)]
    job = Job(model, scheduler, Recorder([*recorded, *record]), logs=(TracerLog(),))
    stored = run(job, options, _has_converged, Attachments())
    for message in (*stored.draws.moves.stuck().values(), *stored.caveats()):
        warn(message)
    if stored.manifest["schedule"]["draws"] is None and not _has_converged(stored.draws):
        warn(f"The chains had not converged after {stored.draws.n_draws:,} draws each.")
    return stored.draws


def _has_converged(draws: Draws) -> bool:
    return all(diagnostics.has_converged(values) for values in draws.values())
