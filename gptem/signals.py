"""Stopping cleanly at Ctrl-C, and when a scheduler ends a job."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Terminated(SystemExit):
    """Raised at SIGTERM, so that workers and locks are given up on the way out."""


@contextmanager
def interruptible(hint: str) -> Iterator[None]:
    """Let SIGTERM end the program tidily with the `hint`, unless the program has its own handler.

    Also let Ctrl-C stay a `KeyboardInterrupt`. numba turns either into a `SystemError` if it comes
    while a kernel hands back several arrays.
    """
    is_main = threading.current_thread() is threading.main_thread()
    handles = is_main and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    if handles:
        signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    except (SystemError, _Terminated) as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if not isinstance(cause, KeyboardInterrupt | _Terminated):
            raise
        if handles and isinstance(cause, _Terminated):
            print(f"\nTerminated. {hint}".rstrip(), file=sys.stderr)
        raise cause from None
    finally:
        if handles:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _terminate(number: int, _: object) -> None:
    raise _Terminated(128 + number)
