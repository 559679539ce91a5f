"""Telling the user, once, that compiled code cannot be kept."""

import multiprocessing
import sys

UNWRITABLE = "Set NUMBA_CACHE_DIR to a folder that you can write to."
UNKNOWN_NUMBA = "Upgrade gptem, or install an earlier numba."

cache_problems: list[str] = []
"""The reasons why this process could not cache compiled kernels."""


def cannot_cache(reason: object, mend: str) -> None:
    """Print the first reason.

    This is not a Python warning, because those are stored with the results, and a failure to cache
    does not affect the results.
    """
    if not cache_problems and multiprocessing.parent_process() is None:
        print(
            f"Warning: Compiled code cannot be kept ({reason}), so every run compiles it again. "
            + mend,
            file=sys.stderr,
        )
    cache_problems.append(str(reason))
