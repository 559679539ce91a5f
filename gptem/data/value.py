"""What the value classes share."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, Ints, frozen


@attrs.frozen(eq=False)
class Value:
    """A frozen record whose arrays stay read-only through pickling and copying."""

    def __reduce__(self) -> tuple[Any, ...]:
        # numpy forgets the read-only flag, so a copy goes through the converters again.
        return type(self), attrs.astuple(self, recurse=False)


def as_names(names: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, names))


def as_floats(values: ArrayLike) -> Floats:
    return frozen(values)


def as_optional_floats(values: ArrayLike | None) -> Floats | None:
    return None if values is None else frozen(values)


def as_ints(values: ArrayLike) -> Ints:
    return frozen(values, np.int64)
