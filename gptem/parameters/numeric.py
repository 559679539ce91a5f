"""Parameters that are numbers or arrays of numbers."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array, Floats
from gptem.core import Parameter


class Real(Parameter[float]):
    """A parameter that holds one real number. Its prior says which values it may take.

    Args:
        name: The parameter's name in the model and among the draws.
        value: The starting value.
        recorded: Whether to keep the value at every draw.
    """

    def __init__(self, name: str, value: float, *, recorded: bool = True) -> None:
        super().__init__(name, float(value), recorded=recorded)

    def to_arrays(self) -> Mapping[str, ArrayLike]:
        return {self.name: self.value}

    def from_arrays(self, arrays: Mapping[str, Array]) -> float:
        return float(arrays[self.name])


class RealArray(Parameter[Floats]):
    """A parameter that holds an array of real numbers.

    The array is read-only. To change it, copy it, change the copy and assign that to `value`.

    Args:
        name: The parameter's name in the model and among the draws.
        value: The starting array, which is copied.
        recorded: Whether to keep the value at every draw.
    """

    def __init__(self, name: str, value: ArrayLike, *, recorded: bool = True) -> None:
        super().__init__(name, np.array(value, dtype=np.float64, order="C"), recorded=recorded)

    def to_arrays(self) -> Mapping[str, ArrayLike]:
        return {self.name: self.value}

    def from_arrays(self, arrays: Mapping[str, Array]) -> Floats:
        return np.array(arrays[self.name], dtype=np.float64, order="C")
