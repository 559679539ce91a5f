"""A lock for writing to a folder, which a process gives up even if it is killed."""

import os
import secrets
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

# A lease is renewed this often, and has lapsed if it stays the same for this long.
_RENEWAL_SECONDS, _LAPSE_SECONDS = 2.0, 15.0


class InUseError(Exception):
    """Another process holds the lock on the folder."""


@contextmanager
def exclusive(folder: Path) -> Iterator["Lease | None"]:
    """Lock a folder for the duration of the block, or raise `InUseError`.

    This uses the operating system's file lock, and yields None. Where there are no such locks, as
    on some Lustre and NFS mounts, it takes a `Lease` and yields that.
    """
    if not _can_lock(folder):
        with Lease(folder / "lease") as lease:
            yield lease
        return
    try:
        with filelock.FileLock(folder / "lock", blocking=False):
            yield None
    except filelock.Timeout:
        raise InUseError from None


def _can_lock(folder: Path) -> bool:
    if os.name != "posix":
        return True
    import fcntl

    with tempfile.NamedTemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


class Lease:
    """A lock in the form of a file that its owner keeps rewriting.

    Another process may take it over once the file has stopped changing. No timestamps are compared,
    because the clocks of different hosts may disagree.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._token, self._renewals = path, secrets.token_hex(8), 0
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def __enter__(self) -> "Lease":
        try:
            with self.path.open("x") as file:
                file.write(self._token)
        except FileExistsError:
            self._take_over()
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._renewer.join()
        if self.is_held():
            self.path.unlink()

    def is_held(self) -> bool:
        """Whether this process still owns the lease, which it may lose during a long suspension."""
        return self._read().startswith(self._token)

    def _take_over(self) -> None:
        seen, end = self._read(), time.monotonic() + _LAPSE_SECONDS
        while seen and time.monotonic() < end:
            time.sleep(_RENEWAL_SECONDS / 4)
            if (now := self._read()) not in (seen, ""):
                raise InUseError
            seen = now
        self._write()
        time.sleep(_RENEWAL_SECONDS)  # of two that take over at once, the later writer wins
        if not self.is_held():
            raise InUseError

    def _keep_renewing(self) -> None:
        while not self._released.wait(_RENEWAL_SECONDS) and self.is_held():
            with suppress(OSError):  # the run's own writes will report a full disk
                self._write()

    def _write(self) -> None:
        self._renewals += 1
        fresh = self.path.with_suffix(f".{self._token}")
        fresh.write_text(f"{self._token} {self._renewals}")
        fresh.replace(self.path)

    def _read(self) -> str:
        try:
            return self.path.read_text()
        except FileNotFoundError:
            return ""
