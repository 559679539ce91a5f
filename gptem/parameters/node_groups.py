"""The groups of a tree's nodes as a parameter."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array, Ints
from gptem.core import Parameter


class NodeGroups(Parameter[Ints]):
    """The number of each node's group. It is too large to record at every draw.

    It has `size` entries. Those beyond the nodes of the current tree are 0.
    """

    def __init__(self, name: str, size: int) -> None:
        super().__init__(name, np.zeros(size, np.int64), recorded=False)

    def to_arrays(self) -> Mapping[str, ArrayLike]:
        return {self.name: self.value}

    def from_arrays(self, arrays: Mapping[str, Array]) -> Ints:
        return np.array(arrays[self.name], dtype=np.int64)
