"""Say which of some runs of the same data forecasts a taxon that is left out best."""

from argparse import ArgumentParser

import gptem


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="the folder of a run")


def execute(runs: list[str]) -> None:
    print(gptem.compare(*runs))
    print("\nEach taxon's figures are in leave_one_out.csv, in the folder of each run.")
