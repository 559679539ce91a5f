"""Opening and continuing the run in a folder."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from pathlib import Path

import attrs

from gptem.analysis.result import Result
from gptem.analysis.standard import Analysis
from gptem.components.component import Component
from gptem.components.hooks import copies_of
from gptem.components.replay import gives_stored_likelihood
from gptem.data import Dataset
from gptem.data.wording import listing
from gptem.errors import RunError
from gptem.estimates.model_notes import Notes
from gptem.runs.draws import Draws
from gptem.runs.store import RunStore
from gptem.settings import Settings


def load(directory: str | os.PathLike[str], *, components: Iterable[Component] = ()) -> Result:
    """Open the results of a run, finished or not. No file outside its folder is needed.

    Args:
        directory: The folder that was given as `out` to `fit`, `Analysis.run` or `fit_model`.
        components: Any components of your own that the run had, since their code is not stored.
            Without them, the result lacks their quantities, the ancestral states and the check of
            fit.
    """
    store = RunStore(directory)
    is_by_hand = "networks" in store.manifest() and "settings" not in store.manifest()
    dataset, own = None if is_by_hand else _dataset(store), copies_of(components)
    if own:
        _require_same_components(store, own)
    result = Result(store.read(), dataset, own)
    if own and not gives_stored_likelihood(result._estimates.run, result._on_tree.model):
        raise RunError(
            f"These components give another likelihood than the run in {directory} had. Build "
            "them with the same arguments and tables."
        )
    return result


def load_draws(directory: str | os.PathLike[str]) -> Draws:
    """Open the draws of any run, as they were recorded.

    Args:
        directory: The folder that was given as `out`, for instance to `sample`.
    """
    return RunStore(directory).read().draws


def resume(
    directory: str | os.PathLike[str],
    *,
    components: Iterable[Component] = (),
    draws: int | None = None,
    max_draws: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> Result:
    """Continue an interrupted run, or extend a finished one.

    The draws are the same as if the run had never stopped. If this release lacks one of the run's
    moves, the run goes on with others, and a warning says that the draws differ.

    Args:
        directory: The run's folder.
        components: Any components of your own that the run had, since their code is not stored.
        draws: The new total of draws for each chain.
        max_draws: In place of `draws`, a total up to which to go on until the run has converged.
        jobs: How many chains run at once; by default, one for each core.
        executor: A `concurrent.futures.Executor` or a Dask `Client` on which to run.
        quiet: Whether to hide the progress bar.
    """
    store = RunStore(directory)
    dataset, own = _dataset(store), copies_of(components)
    _require_same_components(store, own)
    for source in dataset.sources.values():
        path = Path(source.path)
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() != source.sha256:
            raise RunError(
                f"{path} has changed since the run in {directory} began. Restore it to resume, "
                "or start a new run on the new data."
            )
    settings = Settings(**store.manifest()["settings"])
    return Analysis(dataset, components=own, **attrs.asdict(settings)).run(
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
            "gptem.load_draws, or continue it with the call that made it, and out=..., resume=True."
        )
    return Dataset.from_arrays(store.arrays("data"))


def _require_same_components(store: RunStore, given: Sequence[Component]) -> None:
    names = [component.name for component in Notes.of(store.manifest()).components]
    if names != [type(component).__name__ for component in given]:
        raise RunError(
            f"The run in {store.directory} was made with {listing(names) or 'no component'}. In "
            "Python, give gptem.load or gptem.resume the same components=[...]."
        )
