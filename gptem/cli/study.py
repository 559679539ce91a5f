"""Run the paper's simulation study, or learn the power of your own design."""

from argparse import ArgumentParser
from typing import Any

import gptem
from gptem.cli import options
from gptem.cli.cluster import cluster_executor
from gptem.cli.simulate import add_truth


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="DIR", help="the folder for the tables and plots")
    add("--overwrite", action="store_true", help="replace a study that is in DIR")
    add(
        "--replicates",
        type=int,
        metavar="N",
        help="how many data sets to simulate for each scenario (default: 1000)",
    )
    add_truth(parser)
    add(
        "--draws",
        type=int,
        metavar="N",
        help="how many draws to keep for each data set and model (default: 2000)",
    )
    add(
        "--standardize",
        action="store_true",
        help="scale the traits and the tree, as gptem run does; the paper does not",
    )
    options.add_seed(parser)
    options.add_workers(parser)


def execute(
    out: str,
    scenario: str | None = None,
    precision: str | None = None,
    quiet: bool = False,
    dask: str | None = None,
    **given: Any,
) -> None:
    truth = scenario if precision is None else gptem.read_traits(precision)
    with cluster_executor(dask) as executor:
        study = gptem.run_study(truth, out=out, executor=executor, quiet=quiet, **given)
    if not quiet:
        print(f"{study}\n\nAll tables and plots are in {out}.")
