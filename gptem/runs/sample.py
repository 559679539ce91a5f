"""Sampling any model."""

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from gptem.core import Model, Node, Scheduler
from gptem.data.wording import listing
from gptem.errors import warn
from gptem.parameters.numeric import Real, RealArray
from gptem.runs import diagnostics
from gptem.runs.draws import Draws
from gptem.runs.job import Job
from gptem.runs.keywords import RunOptions, spelled_out
from gptem.runs.logs import TracerLog
from gptem.runs.recording import Recorder, Total
from gptem.runs.runner import Attachments, Execution, run
from gptem.settings import Schedule

_FEWEST_TO_JUDGE = 100


@spelled_out(Schedule, Execution)
def sample(
    model: Model,
    scheduler: Scheduler,
    *,
    record: Iterable[Node[Any]] = (),
    **options: Unpack[RunOptions],
) -> Draws:
    """Run several chains on any model, and return their draws.

    Without `draws`, the run goes on until all that it records has converged.

    Args:
        model: The model to sample. Each chain runs on a copy, and starts from the current values.
        scheduler: The moves and their weights.
        record: Derived values or terms to keep, beside the parameters and the log likelihood.
        **options: Only those of `fit` for the run's length, folder and workers are taken.
    """
    job = Job(model, scheduler, model_recorder(model, record), logs=(TracerLog(),))
    stored = run(job, options, _shortfall, Attachments())
    stuck = _unchanged(model, stored.draws) | stored.draws.moves.stuck()
    for message in (*stuck.values(), *stored.caveats()):
        warn(message)
    if stored.manifest["schedule"]["draws"] is None and _shortfall(stored.draws):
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


def _unchanged(model: Model, draws: Draws) -> dict[str, str]:
    """A warning for each real parameter that kept one value, though its moves were accepted."""
    names = (p.name for p in model.parameters if isinstance(p, Real | RealArray) and p.recorded)
    return {
        name: f"{name!r} has the same value in every draw. If it should vary, check that its moves "
        "reach it through self, and not through a global variable: each chain runs on a copy."
        for name in names
        if draws.n_draws >= _FEWEST_TO_JUDGE and not np.ptp(draws[name][0], axis=0).any()
    }


def _shortfall(draws: Draws) -> float:
    return next(filter(None, map(diagnostics.shortfall, draws.values())), 0.0)
