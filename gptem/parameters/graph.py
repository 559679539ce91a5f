"""An undirected graph as a parameter."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array, Bools, frozen
from gptem.core import Parameter
from gptem.errors import InputError


def as_adjacency(graph: ArrayLike) -> Bools:
    """Check that `graph` is a symmetric matrix of 0 and 1, and clear its diagonal."""
    matrix = np.asarray(graph)
    if (
        matrix.ndim != 2
        or not np.array_equal(matrix, matrix.T)
        or not np.isin(matrix, (0, 1)).all()
    ):
        raise InputError("A graph must be a symmetric square matrix of 0 and 1, or of booleans.")
    return frozen(matrix.astype(bool) & ~np.eye(len(matrix), dtype=bool), bool)


class Graph(Parameter[Bools]):
    """A symmetric boolean adjacency matrix, false on the diagonal."""

    def __init__(self, name: str, value: ArrayLike, *, recorded: bool = True) -> None:
        super().__init__(name, as_adjacency(value), recorded=recorded)

    def to_arrays(self) -> Mapping[str, ArrayLike]:
        return {self.name: self.value}

    def from_arrays(self, arrays: Mapping[str, Array]) -> Bools:
        return frozen(arrays[self.name], bool)
