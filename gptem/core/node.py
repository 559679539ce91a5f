"""The values of a model: parameters, and cached functions of them.

Values are never changed in place. A move assigns a new value, so storing one is keeping a
reference to it, and a write that the caches would miss raises an error.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array
from gptem.errors import ModelError

T = TypeVar("T")

_MOST_PRINTED = 6
_CONTAINERS, _NUMBERS = (tuple, list, dict), (float, int)


class Node(ABC, Generic[T]):
    """Anything that a term can read: a `Parameter`, a `Derived` value or a `Constant`.

    Attributes:
        name: The name by which a model finds the node, and by which tables show it.
        inputs: The nodes that it reads directly.
    """

    name: str
    inputs: "tuple[Node[Any], ...]" = ()
    parameters: "tuple[Parameter[Any], ...]" = ()
    """The parameters that the value depends on, directly or not."""

    @property
    @abstractmethod
    def value(self) -> T:
        """The current value."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


class Constant(Node[T]):
    """A fixed value, for a place where a parameter could stand.

    Args:
        value: The value. An array is copied and made read-only.
        name: The name of the constant in messages.
    """

    def __init__(self, value: T, name: str = "constant") -> None:
        self.name = name
        self._value = _read_only(value.copy()) if isinstance(value, np.ndarray) else value

    @property
    def value(self) -> T:
        return self._value

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        _read_only(self._value)


def as_node(value: "Node[T] | T", name: str = "constant") -> Node[T]:
    """Wrap a plain value in a `Constant`; leave a node as it is."""
    return value if isinstance(value, Node) else Constant(value, name)


def require_fixed(value: object, role: str) -> None:
    """Refuse a node in a place that takes only a plain value."""
    if isinstance(value, Node):
        raise ModelError(
            f"{role} is fixed, so it takes a plain value and not the node {value.name!r}. To "
            "sample it, write a Prior that reads the node and includes its normalizing constant."
        )


class Parameter(Node[T]):
    """A quantity that a chain samples. `Real`, `RealArray` and `Graph` are ready kinds.

    Assigning to `value` makes everything that reads the parameter compute its own value again. For
    a new kind, write `to_arrays` and `from_arrays`, which is all that storing draws and checkpoints
    needs.

    Args:
        name: The parameter's name in the model and among the draws.
        value: The starting value.
        recorded: Whether to keep the value at every draw.
    """

    _is_given = False
    """Whether the run assigns its values in turn. The chain is then conditional on it."""

    def __init__(self, name: str, value: T, *, recorded: bool = True) -> None:
        self.name = name
        self.recorded = recorded
        self.parameters = (self,)
        self._readers: list[Derived[Any]] = []
        self._value = self._stored = _read_only(value)

    @property
    def value(self) -> T:
        return self._value

    @value.setter
    def value(self, value: T) -> None:
        if type(value) is np.ndarray:
            # The `write` flag. By keyword, or through `_read_only`, this hot call is slower.
            value.setflags(False)  # type: ignore[attr-defined]
        elif type(value) is not float:
            _read_only(value)
        self._value = value
        for reader in self._readers:
            reader._value = None

    def store(self) -> None:
        """Remember the current value."""
        self._stored = self._value

    def restore(self) -> None:
        """Go back to the remembered value."""
        self.value = self._stored

    @abstractmethod
    def to_arrays(self) -> Mapping[str, ArrayLike]:
        """Return the value as numbers or arrays of fixed shape, by keys that start with `name`."""

    @abstractmethod
    def from_arrays(self, arrays: Mapping[str, Array]) -> T:
        """Return the value that `to_arrays` turned into these `arrays`."""

    def describe_change(self, old: T, new: T) -> str:
        """Return the text with which a printed `Step` shows a change from `old` to `new`."""
        if isinstance(old, np.ndarray) and isinstance(new, np.ndarray) and old.shape != new.shape:
            return f"{old.size:,} entries became {new.size:,}"
        if isinstance(old, np.ndarray) and old.size > _MOST_PRINTED:
            return f"{np.count_nonzero(old != new):,} of {old.size:,} entries changed"
        return f"{_one_line(old)} -> {_one_line(new)}"

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        _read_only(self._value)


class Derived(Node[T]):
    """A function of other nodes, computed when read and cached until an input changes.

    Subclass it, and write `compute`. Arrays in the value are made read-only, since all its readers
    share them.

    Args:
        inputs: Every node that `compute` reads.
        name: The name of the value in the model and among the draws; by default, that of its class.
    """

    def __init__(self, *inputs: Node[Any], name: str | None = None) -> None:
        self.name = name or type(self).__name__
        self.inputs = inputs
        self.parameters = tuple(dict.fromkeys(p for node in inputs for p in node.parameters))
        self._value: T | None = None
        self._stored: T | None = None
        self._previous: T | None = None
        self._reuses_work = type(self).recompute is not Derived.recompute
        for parameter in self.parameters:
            parameter._readers.append(self)

    @abstractmethod
    def compute(self) -> T:
        """Return the value, from the current values of the inputs."""

    def recompute(self, previous: T) -> T:
        """Override this to reuse work from `previous`, an earlier value of this node.

        A rollback may bring `previous` back, so it must stay intact. No other earlier value
        will be read again.
        """
        return self.compute()

    @property
    def value(self) -> T:
        value = self._value
        if value is None:
            previous = self._previous
            value = self.compute() if previous is None else self.recompute(previous)
            self._value = value if type(value) is float else _read_only(value)
        return value

    def store(self) -> None:
        """Remember the cached value, if there is one."""
        self._stored = self._value
        if self._reuses_work and self._value is not None:
            self._previous = self._value

    def restore(self) -> None:
        """Go back to the remembered value. Call this after restoring the parameters."""
        self._value = self._stored

    def forget(self) -> None:
        """Drop all that is cached, so that the next value is computed from scratch."""
        self._value = self._stored = self._previous = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_value": None, "_stored": None, "_previous": None}


class Computed(Derived[T]):
    """A `Derived` value that is given by a plain function, and so needs no class of its own.

    Args:
        function: It is called with the current value of each input, in order.
        inputs: The nodes that are its arguments. Any other value counts as a constant.
        name: The name of the value in the model and among the draws; by default, the function's.
    """

    def __init__(
        self, function: Callable[..., T], *inputs: Node[Any] | Any, name: str | None = None
    ) -> None:
        super().__init__(*map(as_node, inputs), name=name or getattr(function, "__name__", None))
        self.function = function

    def compute(self) -> T:
        return self.function(*[node.value for node in self.inputs])


def _read_only(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value.setflags(False)  # type: ignore[call-arg]
    elif isinstance(value, _CONTAINERS):
        for item in value.values() if type(value) is dict else value:
            if type(item) not in _NUMBERS:
                _read_only(item)
    return value


def _one_line(value: Any) -> str:
    with np.printoptions(precision=3, suppress=True):
        return f"{value:.4g}" if isinstance(value, float) else " ".join(str(value).split())
