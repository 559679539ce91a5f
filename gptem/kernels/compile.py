"""The one place that holds the compiler's options."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gptem.kernels.cache_problems import UNKNOWN_NUMBA, cannot_cache

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    # No fastmath: a seed must give the same bits whether a kernel was just compiled or was cached.
    options |= {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        from gptem.kernels.cache import cached_kernel

        return cast(Function, cached_kernel(function, options))
    except (ImportError, AttributeError, TypeError) as error:  # numba's private parts have changed
        cannot_cache(f"numba {numba.__version__}: {error}", UNKNOWN_NUMBA)
        return cast(Function, numba.njit(function, error_model="numpy"))


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. `NUMBA_DISABLE_JIT=1` leaves it plain Python."""
    return _compiled(function)


def leaf_kernel(function: Function) -> Function:
    """Compile a kernel that neither allocates nor returns an array, without reference counting.

    Counting references is an atomic operation for each array argument and slice, which costs more
    than the arithmetic on a small matrix.
    """
    return _compiled(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """Compile a leaf kernel that is copied into its callers, for use in their innermost loops."""
    return _compiled(function, _nrt=False, forceinline=True)


class _Stopwatch(event.Listener):
    """Adds up the CPU time of the outermost events, and calls `on_first` when one first starts."""

    def __init__(self, on_first: Callable[[], object] | None = None) -> None:
        self.on_first = on_first
        self.seconds = 0.0
        self._depth = 0

    def on_start(self, event: event.Event) -> None:
        if self.on_first:
            self.on_first()
            self.on_first = None
        self._depth += 1
        if self._depth == 1:
            self.seconds -= time.thread_time()

    def on_end(self, event: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.thread_time()


@contextmanager
def when_compiling(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` once, if a kernel that is not in the cache is compiled inside the block."""
    with event.install_listener("numba:compile", _Stopwatch(announce)):
        yield


@contextmanager
def cpu_clock() -> Iterator[Callable[[], float]]:
    """Yield a clock of the block's CPU seconds, less those spent compiling or loading kernels."""
    start, compiling = time.thread_time(), _Stopwatch()
    with event.install_listener("numba:compiler_lock", compiling):
        yield lambda: max(time.thread_time() - start - compiling.seconds, 0.0)
