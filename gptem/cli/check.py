"""Read the inputs and say what they hold, without sampling."""

from argparse import ArgumentParser
from typing import Any

import gptem
from gptem.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_model(parser)


def execute(**given: Any) -> None:
    print(gptem.Analysis(**given).dataset.describe())
    print("The inputs can be used with these options.")
