"""Estimate which traits evolved in direct association, and their correlations."""

import gc
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gptem
from gptem.cli import options
from gptem.cli.cluster import cluster_executor
from gptem.cli.extras import check_sensitivity, save_extras
from gptem.cli.reporting import print_result, warnings_left_to_summary


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        required=True,
        metavar="DIR",
        help="the folder for the draws, the results and the report",
    )
    add("--overwrite", action="store_true", help="replace a run that is in DIR")
    add(
        "--chains",
        type=int,
        metavar="N",
        help="how many independent Markov chains to run (default: 4)",
    )
    options.add_length(parser)
    add(
        "--warmup",
        type=int,
        metavar="N",
        help="how many draws each chain discards first, while it tunes itself (default: 500; 250 "
        "if draws are costly; more for a large estimated tree)",
    )
    add(
        "--thin",
        type=int,
        metavar="N",
        help="take N times as many steps between two draws (default: 1)",
    )
    options.add_seed(parser)
    options.add_workers(parser)
    options.add_extras(parser)
    options.add_inputs(parser)
    options.add_model(parser)


def execute(
    out: str,
    quiet: bool = False,
    dask: str | None = None,
    ancestral_states: bool = False,
    sensitivity: bool = False,
    plot_format: str = "png",
    **given: Any,
) -> None:
    from gptem.runs.runner import announcing_compilation, split_run_options

    run_options = split_run_options(given)
    with announcing_compilation(quiet):
        analysis = gptem.Analysis(**given)
    with cluster_executor(dask) as executor, warnings_left_to_summary(quiet), _garbage_is_new():
        result = analysis.run(out=out, executor=executor, quiet=quiet, **run_options)
        save_extras(result, out, ancestral_states, plot_format)
        print_result(result, out, quiet)
        if sensitivity:
            check_sensitivity(result, out, quiet, jobs=run_options.get("jobs"), executor=executor)


@contextmanager
def _garbage_is_new() -> Iterator[None]:
    """Spare the garbage collector all that exists already, which is mostly imported code."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
