"""The exceptions and the warning that gptem raises."""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_noted: ContextVar[list[str] | None] = ContextVar("noted", default=None)


class GptemError(Exception):
    """The base of every error that gptem raises on purpose."""


class InputError(GptemError, ValueError):
    """A file, value or option cannot be used. The message says where, and how to mend it."""


class ModelError(GptemError):
    """The parts of a model do not fit together, so that a chain would miss the posterior."""


class NumericalError(GptemError, ArithmeticError):
    """A computation broke down. Raised inside a proposal, it counts as a failed proposal."""


class RunError(GptemError):
    """A stored run cannot be created, read or continued."""


class GptemWarning(UserWarning):
    """A warning about something that a reader of the results should know."""


class GptemNote(GptemWarning):
    """How an input was understood, where that had to be inferred."""


def note(message: str) -> None:
    """Issue a `GptemNote`. A data set keeps these, and its report repeats them."""
    if (messages := _noted.get()) is not None:
        messages.append(message)
    warnings.warn(message, GptemNote, stacklevel=2)


def warn(message: str) -> None:
    """Issue a `GptemWarning`. An analysis also keeps these with its results."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
    warnings.warn(message, GptemWarning, stacklevel=2)


def collect_warnings() -> AbstractContextManager[list[str]]:
    """Keep a copy of what `warn` says inside the block, whatever the warning filters are."""
    return _collecting(_collected)


def collect_notes() -> AbstractContextManager[list[str]]:
    return _collecting(_noted)


@contextmanager
def _collecting(variable: ContextVar[list[str] | None]) -> Iterator[list[str]]:
    messages: list[str] = []
    token = variable.set(messages)
    try:
        yield messages
    finally:
        variable.reset(token)
