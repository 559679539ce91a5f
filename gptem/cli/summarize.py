"""Write the results of a run again, from the draws so far."""

from argparse import ArgumentParser

import gptem
from gptem.cli import options
from gptem.cli.extras import check_sensitivity, save_extras
from gptem.cli.reporting import print_result


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="the run's folder, finished or not")
    options.add_extras(parser)
    parser.add_argument(
        "--jobs",
        type=int,
        metavar="N",
        help="how many processes to run at once for --sensitivity (default: one for each core)",
    )


def execute(
    directory: str,
    ancestral_states: bool = False,
    sensitivity: bool = False,
    plot_format: str = "png",
    jobs: int | None = None,
) -> None:
    result = gptem.load(directory)
    result.save(directory)
    save_extras(result, directory, ancestral_states, plot_format)
    print_result(result, directory, quiet=False)
    if sensitivity:
        check_sensitivity(result, directory, quiet=False, jobs=jobs)
