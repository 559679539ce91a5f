"""The exceptions and the warning that gptem raises."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class GptemError(Exception):
    """Base of every error that gptem raises on purpose."""


class InputError(GptemError, ValueError):
    """A file, value or option cannot be used. The message says where, and how to mend it."""


class ModelError(GptemError):
    """The parts of a model do not fit together, so that a chain would miss the posterior."""


class NumericalError(GptemError, ArithmeticError):
    """A computation broke down. Raised inside a proposal, it counts as a failed proposal."""


class RunError(GptemError):
    """A stored run cannot be created, read or continued."""


class GptemWarning(UserWarning):
    """Something that a reader of the results should know."""


def warn(message: str) -> None:
    """Issue a `GptemWarning`. An analysis also keeps these with its results."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
    warnings.warn(message, GptemWarning, stacklevel=2)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Keep a copy of what `warn` says inside the block, whatever the warning filters are."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
