"""Rank runs of the same data by how well each model predicts a taxon from all the others."""

from argparse import ArgumentParser

import gptem


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="the folders of the runs to compare")


def execute(runs: list[str]) -> None:
    print(gptem.compare(*runs))
    print("\nEach taxon's figures are in leave_one_out.csv, in the folder of each run.")
