"""Continue an interrupted run, or extend a finished one."""

from argparse import ArgumentParser
from typing import Any

import gptem
from gptem.cli import options
from gptem.cli.cluster import cluster_executor
from gptem.cli.reporting import print_result, warnings_left_to_summary


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "directory", metavar="DIR", help="the folder of the run, as it was given to --out"
    )
    options.add_length(parser)
    options.add_workers(parser)


def execute(directory: str, quiet: bool = False, dask: str | None = None, **given: Any) -> None:
    with cluster_executor(dask) as executor, warnings_left_to_summary(quiet):
        result = gptem.resume(directory, executor=executor, quiet=quiet, **given)
    print_result(result, directory, quiet)
