"""The one place that holds the compiler's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, so that loops vectorize. NaN and infinity keep their meaning.
_OPTIONS = {"cache": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. `NUMBA_DISABLE_JIT=1` leaves it plain Python."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def leaf_kernel(function: Function) -> Function:
    """A kernel that neither allocates nor returns an array, and so need not count references.

    Counting them is an atomic operation for each array argument and slice, which costs more
    than the arithmetic on a small matrix.
    """
    return cast(Function, numba.njit(**_OPTIONS, _nrt=False)(function))
