"""One tree of a given sample, as a parameter."""

from collections.abc import Iterable, Mapping

from numpy.typing import ArrayLike

from gptem.arrays import Array
from gptem.core import Parameter
from gptem.data.tree import Tree
from gptem.errors import InputError


class TreeSample(Parameter[Tree]):
    """A parameter that holds one of some given trees. The draws record its `index`.

    Args:
        trees: The trees, such as the posterior sample of another analysis. All must list the same
            taxa in the same order.
        name: The parameter's name in the model and among the draws.
    """

    def __init__(self, trees: Iterable[Tree], *, name: str = "tree") -> None:
        self.trees = tuple(trees)
        if not self.trees or any(tree.taxa != self.trees[0].taxa for tree in self.trees):
            raise InputError("A sample needs at least one tree, and the same taxa in each.")
        self._index = {tree: index for index, tree in enumerate(self.trees)}
        super().__init__(name, self.trees[0])

    @property
    def index(self) -> int:
        """The place of the current tree in `trees`."""
        return self._index[self.value]

    def to_arrays(self) -> Mapping[str, ArrayLike]:
        return {f"{self.name}.index": self.index}

    def from_arrays(self, arrays: Mapping[str, Array]) -> Tree:
        return self.trees[int(arrays[f"{self.name}.index"])]
