"""Comparing the runs of several models."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gptem.analysis.result import Result
from gptem.analysis.stored import load
from gptem.data.same_cells import first_difference, given_cells
from gptem.errors import InputError, ModelError, warn
from gptem.reporting.comparison import Comparison, comparison_of
from gptem.reporting.files import write_leave_one_out
from gptem.runs.store import RunStore

Run = Result | str | os.PathLike[str]


def compare(*runs: Run | Sequence[Run] | Mapping[str, Run]) -> Comparison:
    """Rank models by how well each forecasts a taxon from all the others.

    The runs must have the same cells. They may differ in their models, logarithms, covariates,
    groups and trees. Each run that has a folder gets `leave_one_out.csv` there.

    Args:
        runs: The runs to compare, each a `Result` or a folder; or one mapping from names to those.
            Open a run that has your own components with `gptem.load` first.
    """
    results = _named(runs)
    cells = {}
    for name, result in results.items():
        if obstacle := result._estimates.obstacle_to_scoring():
            raise ModelError(f"{name} cannot be compared. {obstacle}")
        cells[name] = given_cells(result.dataset, result._on_tree.logged)
    first, *others = cells
    for other in others:
        if difference := first_difference(cells[first], cells[other]):
            raise InputError(f"{first} and {other} are runs of different cells: {difference}.")

    scored = {name: result._on_tree.leave_one_out for name, result in results.items()}
    for result in results.values():
        if folder := _folder(result):
            try:
                write_leave_one_out(result._estimates, folder)
            except OSError as error:
                warn(f"Cannot write leave_one_out.csv into {folder}: {error.strerror}.")
    unconverged = [name for name, result in results.items() if not result.convergence.converged]
    return comparison_of(scored, unconverged)


def _named(given: tuple[Any, ...]) -> dict[str, Result]:
    if len(given) == 1 and isinstance(given[0], Mapping):
        pairs = [(str(name), run) for name, run in given[0].items()]
    else:
        runs = given[0] if len(given) == 1 and isinstance(given[0], list | tuple) else given
        pairs = [(_name(run, k), run) for k, run in enumerate(runs, 1)]
    if not pairs:
        raise InputError("Give the runs to compare: their results, or their folders.")
    names = [name for name, _ in pairs]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"The run {name} is given twice.")
    return {name: run if isinstance(run, Result) else load(run) for name, run in pairs}


def _folder(result: Result) -> Path | None:
    """Where the run is stored, unless another has since taken its place."""
    run = result._estimates.run
    if run.directory is None or not (store := RunStore(run.directory)).exists():
        return None
    return run.directory if store.manifest() == run.manifest else None


def _name(run: object, place: int) -> str:
    if isinstance(run, Result):
        return os.path.relpath(folder) if (folder := _folder(run)) else f"run {place}"
    if not isinstance(run, str | os.PathLike):
        raise InputError(f"compare takes results and folders, not {type(run).__name__}.")
    return os.fspath(run)
