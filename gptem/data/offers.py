"""Mends that a reader can offer as it goes.

A run only warns of such a mend, or refuses without it. `gptem.check` takes each one, so that it
reads the inputs once and in the way that its command will.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Offer(NamedTuple):
    """A keyword of `load_dataset` with its value, and a question about it for the user."""

    option: str
    value: object
    question: str


_taken: ContextVar[dict[str, Offer] | None] = ContextVar("taken", default=None)


def is_taken(option: str, value: object, question: str) -> bool:
    """Offer an option. If it is taken, the reader must go on as if it had been given."""
    taken = _taken.get()
    if taken is None:
        return False
    return taken.setdefault(option, Offer(option, value, question)).value == value


@contextmanager
def taking_offers() -> Iterator[dict[str, Offer]]:
    """Take the offers that are made inside the block, and yield them by their options."""
    taken: dict[str, Offer] = {}
    token = _taken.set(taken)
    try:
        yield taken
    finally:
        _taken.reset(token)
