"""Running a study's replicates, here or on any executor."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.data import TraitTable
from gptem.errors import InputError
from gptem.runs.progress import new_bar
from gptem.runs.runner import announcing_compilation
from gptem.runs.workers import Workers, workers
from gptem.simulation import SCENARIOS
from gptem.study.replicate import Design, Estimates
from gptem.study.result import FILES, Study, summarize
from gptem.study.scenario import Scenario

_REPLICATES_PER_BATCH = 5
_FEWEST_DRAWS = 20

Batch = tuple[Design, range]


def run_study(
    precision: str | ArrayLike | TraitTable | None = None,
    *,
    n_taxa: int | None = None,
    tree: object = None,
    replicates: int = 1000,
    draws: int = 2000,
    standardize: bool = False,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
    binary: Iterable[str] = (),
    ordinal: Iterable[str] | Mapping[str, Iterable[object] | None] = (),
    nominal: Iterable[str] | Mapping[str, Iterable[str]] = (),
) -> Study:
    """Simulate many data sets, fit the graphical and the full model to each, and score both.

    Args:
        precision: The true precision matrix, as for `simulate`. By default, the study runs both
            scenarios of Pinheiro et al.
        n_taxa: The size of the random Yule tree, which is new for each data set.
        tree: One tree to use for all data sets, in place of random trees.
        replicates: How many data sets to simulate for each scenario.
        draws: The length of each model's chain, after a warm-up a tenth as long.
        standardize: Whether to scale the traits and the tree as `fit` does by default. The paper
            does not.
        seed: A whole number that makes the study repeatable; by default a random one, which is
            reported.
        out: A folder for the tables and plots.
        overwrite: Whether to replace a study that is in `out` already.
        jobs: How many processes to use; by default, one for each core. It does not change the
            result.
        executor: A `concurrent.futures.Executor` or a Dask `Client` on which to run.
        quiet: Whether to hide the progress bar.
        binary, ordinal, nominal: The traits to make discrete, as for `simulate`.
    """
    if replicates < 1 or draws < _FEWEST_DRAWS:
        raise InputError(f"--replicates must be at least 1, and --draws at least {_FEWEST_DRAWS}.")
    seed = secrets.randbits(32) if seed is None else seed
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    discrete = {"binary": binary, "ordinal": ordinal, "nominal": nominal}
    designs = [
        Design(Scenario.of(truth, n_taxa, tree, **discrete), seed, draws, standardize)
        for truth in (list(SCENARIOS) if precision is None else [precision])
    ]
    with announcing_compilation(quiet):
        for design in designs:  # faults and warnings show once, and kernels compile once
            attrs.evolve(design, draws=_FEWEST_DRAWS).run(0)
    if out is not None:
        _reserve(Path(out), overwrite)

    batches = [
        (design, range(replicates)[start : start + _REPLICATES_PER_BATCH])
        for design in designs
        for start in range(0, replicates, _REPLICATES_PER_BATCH)
    ]
    found: dict[Design, dict[int, Estimates]] = {design: {} for design in designs}
    hint = f"A study cannot be resumed, but --seed {seed} repeats it."
    with (
        workers(jobs, executor, len(batches), hint) as pool,
        new_bar(len(designs) * replicates, " data sets", quiet) as bar,
    ):
        for (design, indices), estimates in _completed(batches, pool):
            found[design].update(zip(indices, estimates, strict=True))
            bar.update(len(indices))

    study = summarize({d.scenario: _stacked(found[d]) for d in designs}, replicates, seed)
    if out is not None:
        study.save(out)
    return study


def _reserve(directory: Path, overwrite: bool) -> None:
    """Create the output folder, and refuse one with earlier results before any work is done."""
    for name in FILES:
        if (directory / name).exists() and not overwrite:
            raise InputError(
                f"{directory / name} exists. Choose another --out, or add --overwrite."
            )
    directory.mkdir(parents=True, exist_ok=True)


def _completed(batches: list[Batch], pool: Workers) -> Iterator[tuple[Batch, list[Estimates]]]:
    """Run the batches on the workers, and yield each batch with its estimates as it ends."""
    waiting = batches[::-1]
    running: dict[Future[list[Estimates]], Batch] = {}
    try:
        while waiting or running:
            while waiting and len(running) < pool.width:
                batch = waiting.pop()
                running[pool.submit(Design.run_batch, *batch)] = batch
            for future, estimates in pool.first_results(running):
                yield running.pop(future), estimates
    finally:
        for future in running:
            future.cancel()


def _stacked(by_index: dict[int, Estimates]) -> Estimates:
    replicates = [by_index[index] for index in sorted(by_index)]
    return {name: np.array([estimates[name] for estimates in replicates]) for name in replicates[0]}
