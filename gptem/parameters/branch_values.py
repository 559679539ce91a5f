"""A parameter with a value for each branch of a tree that may itself be sampled."""

from operator import attrgetter
from typing import Any

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.core import Computed, Constant, Derived, Node
from gptem.data.clade_keys import clade_keys
from gptem.data.tree_view import TreeView
from gptem.parameters.numeric import RealArray
from gptem.parameters.tree_sample import TreeSample


class BranchValues(Derived[Floats]):
    """A sampled number for each node of `tree`, which stays with its branch as the tree changes.

    Give `parameter` a prior under which its elements are alike.

    Args:
        name: The name of the parameter that holds the numbers.
        tree: A node that holds a fixed or a sampled tree.
        start: The value at which all the numbers start.

    Attributes:
        parameter: The array that is sampled, called `name`. It is too large to record at every
            draw. Elements that no branch is using follow their prior.
        slots: A node that gives, for each node of the tree, its index in `parameter`.
    """

    def __init__(self, name: str, tree: Node[TreeView], start: float = 1.0) -> None:
        size, self.slots = _slots(tree)
        self.parameter = RealArray(name, np.full(size, start), recorded=False)
        super().__init__(self.parameter, self.slots, name=f"{name} by branch")

    def compute(self) -> Floats:
        return self.parameter.value[self.slots.value]


def _slots(tree: Node[TreeView]) -> tuple[int, Node[Ints]]:
    """How many values are needed, and which of them each node has."""
    source: Node[Any] = next((p for p in tree.parameters if isinstance(p.value, TreeView)), tree)
    is_pruned, size = tree.value.n_tips < source.value.n_tips, len(source.value.parent)
    if isinstance(source, TreeSample):
        size = max(len(each.parent) for each in source.trees)
        keyed: Node[Any] = tree if is_pruned else source  # its nodes come before their parents
        keys = clade_keys(keyed.value.n_tips, keyed.value.parent)
        return size, Computed(_by_clade, keyed, keys, size, name="slots")
    if is_pruned:  # the forks of an estimated tree keep their numbers as it changes
        return size, Computed(attrgetter("source_nodes"), tree, name="slots")
    return size, Constant(np.arange(size), "slots")


def _by_clade(tree: TreeView, first_keys: Ints, size: int) -> Ints:
    """A clade that the first tree has too keeps its slot, and the others take those left over."""
    keys = clade_keys(tree.n_tips, tree.parent)
    _, shared, taken = np.intersect1d(keys, first_keys, return_indices=True)
    slots = np.full(len(keys), -1)
    slots[shared] = taken
    slots[slots < 0] = np.setdiff1d(np.arange(size), taken)[: len(keys) - len(shared)]
    return slots
