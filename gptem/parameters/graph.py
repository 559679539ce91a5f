"""An undirected graph as a parameter."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array, Bools, frozen
from gptem.core import Parameter
from gptem.data.wording import listing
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
    """A parameter that holds an undirected graph, as a symmetric boolean matrix.

    An entry is true if its two traits have an edge, and the diagonal is false.

    Args:
        name: The parameter's name in the model and among the draws.
        value: The starting graph, as a symmetric matrix of 0 and 1 or of booleans.
        recorded: Whether to keep the value at every draw.
        labels: The names of the traits, for printing a step. By default they go by their numbers.
    """

    def __init__(
        self, name: str, value: ArrayLike, *, recorded: bool = True, labels: Iterable[str] = ()
    ) -> None:
        super().__init__(name, as_adjacency(value), recorded=recorded)
        self.labels = tuple(labels) or tuple(map(str, range(len(self.value))))
        if len(self.labels) != len(self.value):
            raise InputError(f"{name!r} needs a label for each of its {len(self.value)} vertices.")

    def describe_change(self, old: Bools, new: Bools) -> str:
        changes = [
            f"{verb} {listing(f'{self.labels[i]} -- {self.labels[j]}' for i, j in pairs)}"
            for verb, changed in (("add", new & ~old), ("remove", old & ~new))
            if (pairs := np.argwhere(np.triu(changed)).tolist())
        ]
        return "; ".join(changes) or "no change"

    def to_arrays(self) -> Mapping[str, ArrayLike]:
        return {self.name: self.value}

    def from_arrays(self, arrays: Mapping[str, Array]) -> Bools:
        return frozen(arrays[self.name], bool)
