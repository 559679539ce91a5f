"""Write the results of a run again, from the draws so far."""

from argparse import ArgumentParser

import gptem
from gptem.cli import options
from gptem.cli.reporting import print_result


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="the run's folder, finished or not")
    options.add_extras(parser)


def execute(directory: str, ancestral_states: bool = False) -> None:
    result = gptem.load(directory)
    result.save(directory)
    if ancestral_states:
        result.ancestral_states.save(directory)
    print_result(result, directory, quiet=False)
