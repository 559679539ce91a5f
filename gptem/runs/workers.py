"""Where work runs: in this process, in local ones, or on a user's executor."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from gptem.errors import InputError

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")


class _Serial(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def workers(
    jobs: int | None, executor: Executor | None, tasks: int
) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many of `tasks` to give it at a time.

    Without `executor`, there are `jobs` local processes: by default, one for each core. They
    need no `if __name__ == "__main__"` guard, and take classes defined in a notebook.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs (--jobs) must be at least 1, not {jobs}.")
    if executor is not None:
        yield executor, min(jobs or tasks, tasks)
        return
    import loky

    count = min(jobs or loky.cpu_count(), tasks)
    if count == 1:
        yield _Serial(), 1
        return
    pool = loky.ProcessPoolExecutor(
        count, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool, count
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown(wait=False)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
