"""Sampling any model."""

from collections.abc import Iterable
from typing import Any

from gptem.core import Model, Node, Scheduler
from gptem.data.wording import listing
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
    job = Job(model, scheduler, model_recorder(model, record), logs=(TracerLog(),))
    stored = run(job, options, _has_converged, Attachments())
    for message in (*stored.draws.moves.stuck().values(), *stored.caveats()):
        warn(message)
    if stored.manifest["schedule"]["draws"] is None and not _has_converged(stored.draws):
        warn(f"The chains had not converged after {stored.draws.n_draws:,} draws each.")
    return stored.draws


def model_recorder(model: Model, others: Iterable[Node[Any]]) -> Recorder:
    """A recorder of the log likelihood, the parameters that ask for it, and some `others`."""
    if latent := [repr(term.name) for term in model.likelihoods if term.role == "latent"]:
        warn(
            f"log_likelihood includes {listing(latent)}, a density of values that are sampled. It "
            "shows how the chains mix, but cannot compare models."
        )
    parameters = (parameter for parameter in model.parameters if parameter.recorded)
    return Recorder([Total(model.likelihoods, "log_likelihood"), *parameters, *others])


def _has_converged(draws: Draws) -> bool:
    return all(diagnostics.has_converged(values) for values in draws.values())
