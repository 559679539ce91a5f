"""Read the inputs and say what they hold and whether they fit the model, without sampling."""

from argparse import ArgumentParser
from typing import Any

import gptem
from gptem.cli import options
from gptem.errors import warn


def add_arguments(parser: ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_model(parser)


def execute(**given: Any) -> None:
    from gptem.estimates.checks.findings import check_data, needs_sampling

    analysis = gptem.Analysis(**given)
    print(analysis.dataset.describe(), flush=True)
    for message in check_data(analysis._traits):
        warn(message)
    print("The inputs can be used with these options.")
    if needs_sampling(analysis._traits):
        print("The checks of this model's fit need sampling, so `gptem run` makes them.")
