"""A time tree as a parameter."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array, Floats, Ints
from gptem.core import Derived, Node, Parameter
from gptem.data.tree import Tree
from gptem.errors import InputError
from gptem.parameters.chronogram import Chronogram

# Lengths printed with six digits leave the tips of a clock tree about this far from their ages.
_CLOCK_TOLERANCE = 1e-4


class TimeTree(Parameter[Chronogram]):
    """A parameter that holds a `Chronogram`, whose topology and heights are sampled.

    Args:
        tree: The starting tree. A `Tree` must be binary, with positive branches that bring each tip
            to its age. `gptem.start_tree` makes a suitable one from an alignment.
        tip_ages: For a `Tree`, the time by which each tip predates the latest, in the tree's units;
            by default, 0 for all. The tips keep their ages.
        name: The parameter's name in the model and among the draws.
    """

    def __init__(
        self, tree: Tree | Chronogram, tip_ages: ArrayLike | None = None, *, name: str = "tree"
    ) -> None:
        if isinstance(tree, Tree):
            tree = _in_time(tree, tip_ages)
        elif tip_ages is not None:
            raise InputError("A Chronogram has its tips' ages already. Leave out tip_ages.")
        if not tree.is_valid:
            raise InputError("Every branch of a time tree must be longer than 0.")
        super().__init__(name, tree)

    def to_arrays(self) -> Mapping[str, ArrayLike]:
        return {f"{self.name}.parent": self.value.parent, f"{self.name}.height": self.value.height}

    def from_arrays(self, arrays: Mapping[str, Array]) -> Chronogram:
        parent, height = arrays[f"{self.name}.parent"], arrays[f"{self.name}.height"]
        return Chronogram.from_arrays(self.value.taxa, parent, height)


class TreeHeight(Derived[float]):
    """The time from the root to the latest tip, to record or to put a prior on.

    Args:
        tree: The node that holds the time tree.
        name: The name of the value in the model and among the draws.
    """

    def __init__(self, tree: Node[Chronogram], *, name: str = "tree_height") -> None:
        super().__init__(tree, name=name)
        self.tree = tree

    def compute(self) -> float:
        return self.tree.value.root_height


class TreeLength(Derived[float]):
    """The sum of the branch lengths, to record or to put a prior on.

    Args:
        tree: The node that holds the tree.
        name: The name of the value in the model and among the draws.
    """

    def __init__(self, tree: Node[Chronogram] | Node[Tree], *, name: str = "tree_length") -> None:
        super().__init__(tree, name=name)
        self.tree = tree

    def compute(self) -> float:
        return self.tree.value.total_length


def stored_trees(taxa: Sequence[str], parents: Ints, heights: Floats) -> Iterator[Tree]:
    """Turn the draws of "tree.parent" and "tree.height", a row each, into trees."""
    for parent, height in zip(parents, heights, strict=True):
        yield Tree.from_parents(taxa, parent, height[parent] - height)


def fits_clock(tree: Tree, tip_ages: Floats) -> bool:
    """Whether the branches bring each tip to its age, up to rounding in a file."""
    root_heights = tree.depths[: tree.n_tips] + tip_ages
    return bool(np.ptp(root_heights) <= _CLOCK_TOLERANCE * root_heights.max())


def _in_time(tree: Tree, tip_ages: ArrayLike | None) -> Chronogram:
    n_tips = tree.n_tips
    ages = np.zeros(n_tips) if tip_ages is None else np.asarray(tip_ages, dtype=float)
    if ages.shape != (n_tips,):
        raise InputError(f"tip_ages needs one age for each of the {n_tips} tips.")
    if n_tips < 2 or np.any(np.bincount(tree.parent[:-1])[n_tips:] != 2):
        raise InputError("A time tree needs two or more tips, and two children at every fork.")
    if not fits_clock(tree, ages):
        raise InputError("The branches of a time tree must bring each tip to its age.")
    height = np.max(tree.depths[:n_tips] + ages) - tree.depths
    height[:n_tips] = ages
    return Chronogram.from_arrays(tree.taxa, tree.parent, height)
