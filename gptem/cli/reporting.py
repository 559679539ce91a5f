"""How the commands that produce a result end."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gptem.errors import GptemWarning

if TYPE_CHECKING:
    from gptem import Result


@contextmanager
def warnings_left_to_summary(quiet: bool) -> Iterator[None]:
    """The summary lists the warnings, so show them as they come only if there will be none."""
    with warnings.catch_warnings(action="default" if quiet else "ignore", category=GptemWarning):
        yield


def print_result(result: "Result", directory: str, quiet: bool) -> None:
    if not quiet:
        print(result.summary())
        print(f"\nResults are in {directory}: start with report.html or edges.csv.")
