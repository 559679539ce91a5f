"""Coping with Windows, which forbids some changes to a file while it is open elsewhere."""

import os
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

OPEN_FILES_ARE_FIXED = os.name == "nt"
"""Whether a file that is open or mapped cannot be shrunk, replaced or deleted."""

_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)


def patiently(action: Callable[[], T]) -> T:
    """Call `action` and return its result. On Windows, pause and retry if permission is denied.

    A reader or a virus scanner may have the file open for a moment.
    """
    for pause in _PAUSES if OPEN_FILES_ARE_FIXED else ():
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()
