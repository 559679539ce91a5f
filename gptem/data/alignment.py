"""Aligned DNA sequences."""

from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from gptem.arrays import frozen
from gptem.data.value import Value, as_names
from gptem.errors import InputError

A, C, G, T = 1, 2, 4, 8
UNKNOWN = A | C | G | T


def _as_states(states: ArrayLike) -> NDArray[np.uint8]:
    given = np.asarray(states)
    if given.dtype.kind not in "iu" or np.any((given < A) | (given > UNKNOWN)):
        raise InputError("The states of an alignment are bit masks, whole numbers from 1 to 15.")
    return frozen(given, np.uint8)


@attrs.frozen(eq=False, repr=False)
class Alignment(Value):
    """Aligned DNA sequences, as `read_alignment` returns them.

    Attributes:
        taxa: The name of each sequence.
        states: An array shaped (taxon, site), with a bit set for each base that the site may be. A
            is 1, C 2, G 4 and T 8. Gaps and unknown bases have all four bits.
    """

    taxa: tuple[str, ...] = attrs.field(converter=as_names)
    states: NDArray[np.uint8] = attrs.field(converter=_as_states)

    def __attrs_post_init__(self) -> None:
        if self.states.ndim != 2 or len(self.states) != len(self.taxa):
            raise InputError(
                f"The alignment has {len(self.taxa)} names, "
                f"but states of shape {self.states.shape}."
            )

    def __repr__(self) -> str:
        return f"<Alignment of {len(self.taxa)} sequences and {self.n_sites} sites>"

    @property
    def n_sites(self) -> int:
        """The length of each sequence."""
        return self.states.shape[1]

    @cached_property
    def n_patterns(self) -> int:
        """The number of distinct columns."""
        return len({column.tobytes() for column in self.states.T})
