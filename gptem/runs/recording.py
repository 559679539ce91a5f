"""Turning the state of a model into fixed-size records."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gptem.core import Derived, Node, Parameter, Term
from gptem.errors import ModelError

_SNAPSHOT_BYTES_PER_DOUBLING = 16 * 2**20
_FEWEST_SNAPSHOTS_PER_DOUBLING = 16


class Total(Derived[float]):
    """The sum of some terms."""

    def __init__(self, terms: Iterable[Term], name: str) -> None:
        super().__init__(*terms, name=name)

    def compute(self) -> float:
        total = 0.0
        for term in self.inputs:
            total += term.value
        return total


class Recorder:
    """Writes the values of some nodes into a record of `dtype`."""

    _float = "<f8"

    def __init__(self, nodes: Iterable[Node[Any]]) -> None:
        self.nodes = tuple(dict.fromkeys(nodes))
        self._sources = [(n, n.to_arrays if isinstance(n, Parameter) else None) for n in self.nodes]
        fields: list[tuple[str, str, tuple[int, ...]]] = []
        for name, value in (item for node in self.nodes for item in _by_name(node).items()):
            array = np.asarray(value)
            if array.dtype.kind not in "bif":
                raise ModelError(f"{name!r} cannot be recorded: it is not a number or an array.")
            if any(name == field[0] for field in fields):
                raise ModelError(f"Two recorded values are called {name!r}. Rename one.")
            kind = {"b": "?", "i": "<i8", "f": self._float}
            fields.append((name, kind[array.dtype.kind], array.shape))
        self.dtype = np.dtype(fields)

    def only(self, fields: Sequence[str]) -> Self:
        """A recorder of the nodes that have values among `fields`, in the order of those."""
        node_of = {name: node for node in self.nodes for name in _by_name(node)}
        return type(self)(node_of[name] for name in fields if name in node_of)

    def read(self) -> tuple[ArrayLike, ...]:
        """The current values, to assign to a record."""
        values: list[ArrayLike] = []
        for node, to_arrays in self._sources:
            if to_arrays is None:
                values.append(node.value)
            else:
                values += to_arrays().values()
        return tuple(values)


class Snapshots(Recorder):
    """Records, in single precision, values that are too large to keep at every draw.

    The spacing doubles whenever the run does. So snapshots need room that grows only as the
    logarithm of its length, and a longer run never changes the earlier ones.
    """

    _float = "<f4"

    def __init__(self, nodes: Iterable[Node[Any]] = ()) -> None:
        super().__init__(nodes)
        self.dtype = np.dtype([("draw", "<i8"), *(self.dtype.descr if self.nodes else ())])
        self._capacity = max(
            _SNAPSHOT_BYTES_PER_DOUBLING // self.dtype.itemsize, _FEWEST_SNAPSHOTS_PER_DOUBLING
        )

    def is_due(self, draw: int) -> bool:
        return bool(self.nodes) and draw % 2 ** (draw // self._capacity).bit_length() == 0

    def take(self, draw: int) -> bytes:
        return np.array((draw, *self.read()), self.dtype).tobytes()


def _by_name(node: Node[Any]) -> Mapping[str, ArrayLike]:
    return node.to_arrays() if isinstance(node, Parameter) else {node.name: node.value}
