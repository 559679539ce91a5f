"""Opening and continuing the run in a folder."""

import hashlib
import os
from concurrent.futures import Executor
from pathlib import Path

import attrs

from gptem.analysis.result import Result
from gptem.analysis.standard import Analysis
from gptem.data import Dataset
from gptem.errors import RunError
from gptem.runs.draws import Draws
from gptem.runs.store import RunStore
from gptem.settings import Settings


def load(directory: str | os.PathLike[str]) -> Result:
    """Open the run in a folder, finished or not. It needs no file outside that folder."""
    store = RunStore(directory)
    dataset = _dataset(store)
    return Result(store.read(), dataset)


def load_draws(directory: str | os.PathLike[str]) -> Draws:
    """Open the draws of any run, such as one made by `sample`, as they were recorded."""
    return RunStore(directory).read().draws


def resume(
    directory: str | os.PathLike[str],
    *,
    draws: int | None = None,
    max_draws: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> Result:
    """Continue an interrupted run, with the same draws as if it had never stopped.

    To extend a run, give `draws`, the new total for each chain, or `max_draws`, to go on until
    convergence or that total.
    """
    store = RunStore(directory)
    dataset = _dataset(store)
    for source in dataset.sources.values():
        path = Path(source.path)
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() != source.sha256:
            raise RunError(
                f"{path} has changed since the run in {directory} began. Restore it to resume, "
                "or start a new run on the new data."
            )
    settings = Settings(**store.manifest()["settings"])
    return Analysis(dataset, **attrs.asdict(settings)).run(
        out=directory,
        resume=True,
        draws=draws,
        max_draws=max_draws,
        jobs=jobs,
        executor=executor,
        quiet=quiet,
    )


def _dataset(store: RunStore) -> Dataset:
    if "settings" not in store.manifest():
        raise RunError(
            f"{store.directory} holds a model that was built in code. Open it with "
            "gptem.load_draws, or continue it with gptem.sample(..., out=..., resume=True)."
        )
    return Dataset.from_arrays(store.arrays("data"))
