"""A tree with a discrete character mapped along its branches, as SIMMAP files hold it."""

from collections.abc import Sequence

import attrs
import numpy as np

from gptem.arrays import Floats, Ints
from gptem.data.tree import Tree
from gptem.data.value import as_floats, as_ints, as_names


@attrs.frozen(eq=False, repr=False)
class MappedTree(Tree):
    """A `Tree` that knows how much of each branch is in each of some `states`.

    Attributes:
        shares: For each node, the share of its branch that each state has.
        ends: The state at each node itself.
    """

    states: tuple[str, ...] = attrs.field(converter=as_names)
    shares: Floats = attrs.field(converter=as_floats)
    ends: Ints = attrs.field(converter=as_ints)

    def with_taxa(self, taxa: Sequence[str]) -> Tree:
        """As for any tree. The states are kept only if all the tips are."""
        plain = Tree(self.taxa, self.parent, self.length).with_taxa(taxa)
        if len(taxa) < self.n_tips:
            return plain
        old = old_numbers(self.taxa, self.parent, plain.taxa)
        return MappedTree(
            plain.taxa, plain.parent, plain.length, self.states, self.shares[old], self.ends[old]
        )


def old_numbers(taxa: Sequence[str], parent: Ints, new_order: Sequence[str]) -> Ints:
    """Where each node was, before `Tree.from_parents` and `with_taxa` numbered them anew."""
    # Lengths travel with their nodes, so the numbers go along in their place.
    numbered = Tree.from_parents(taxa, parent, np.arange(len(parent))).with_taxa(new_order)
    return np.append(numbered.length[:-1].astype(np.int64), np.argmin(parent))
