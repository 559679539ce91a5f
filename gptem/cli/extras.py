"""The work that `run` and `summarize` do only on request."""

from typing import Any

import gptem


def save_extras(
    result: "gptem.Result", directory: str, ancestral_states: bool, plot_format: str
) -> None:
    if ancestral_states:
        result.ancestral_states.save(directory)
    if plot_format != "png":  # those are written with the report
        result.save_plots(directory, plot_format)


def check_sensitivity(result: "gptem.Result", directory: str, quiet: bool, **workers: Any) -> None:
    sensitivity = gptem.prior_sensitivity(result, quiet=quiet, **workers)
    result.save(directory, sensitivity=sensitivity)
    if not quiet:
        print(f"\nPrior sensitivity\n\n{sensitivity}")
