"""Parameters that are numbers or arrays of numbers."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array, Floats
from gptem.core import Parameter


class Real(Parameter[float]):
    """A real number. Its prior sets its support."""

    def __init__(self, name: str, value: float, *, recorded: bool = True) -> None:
        super().__init__(name, float(value), recorded=recorded)

    def to_arrays(self) -> Mapping[str, ArrayLike]:
        return {self.name: self.value}

    def from_arrays(self, arrays: Mapping[str, Array]) -> float:
        return float(arrays[self.name])


class RealArray(Parameter[Floats]):
    """An array of real numbers. It is read-only: copy it, change the copy and assign that."""

    def __init__(self, name: str, value: ArrayLike, *, recorded: bool = True) -> None:
        super().__init__(name, np.array(value, dtype=np.float64, order="C"), recorded=recorded)

    def to_arrays(self) -> Mapping[str, ArrayLike]:
        return {self.name: self.value}

    def from_arrays(self, arrays: Mapping[str, Array]) -> Floats:
        return np.array(arrays[self.name], dtype=np.float64, order="C")
