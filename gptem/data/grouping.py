"""The groups that the taxa and the branches of a data set are in."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import attrs
import numpy as np

from gptem.arrays import Array, Bools, Floats, Ints
from gptem.data.tree import Tree
from gptem.data.tree_view import TreeView
from gptem.data.value import Value, as_ints, as_names, as_optional_floats
from gptem.data.wording import counted, excerpt

OTHER = "other"
"""The group of whatever no named clade holds, and that into which small groups are pooled."""

NEEDS_GIVEN_TREES = (
    "Groups need given trees, since the moves of an estimated tree cannot carry its branches' "
    "groups. Estimate the tree without them, and then give that run's chain-1.trees as --tree."
)


def _as_clades(clades: Mapping[str, Iterable[str]]) -> Mapping[str, tuple[str, ...]]:
    return {name: as_names(taxa) for name, taxa in clades.items()}


@attrs.frozen(eq=False)
class Grouping(Value):
    """The `names` of the groups, and where they come from: a `column`, `clades` or `shares`.

    Attributes:
        of_taxa: Each taxon's place in `names`, or −1 if its group is unknown. Where trees differ in
            that, it is the one that most of them give.
        column: The name of the table's column that gave those.
        clades: For each group but "other", taxa whose last common ancestor is its first node.
        shares: For each node of each tree in turn, the share of its branch that each group has.
    """

    names: tuple[str, ...] = attrs.field(converter=as_names)
    of_taxa: Ints = attrs.field(converter=as_ints)
    column: str = ""
    clades: Mapping[str, tuple[str, ...]] = attrs.field(factory=dict, converter=_as_clades)
    shares: Floats | None = attrs.field(default=None, converter=as_optional_floats)

    @property
    def is_sampled(self) -> bool:
        """Whether only the tips' groups are given."""
        return not self.clades and self.shares is None

    def painter(self, trees: Sequence[Tree]) -> Callable[[TreeView], Array]:
        """A function that gives the groups of the branches of any of the data set's `trees`."""
        if self.shares is None:
            return partial(paint_clades, self.names, self.clades)
        ends = np.cumsum([len(tree.parent) for tree in trees])
        return partial(dict.get, dict(zip(trees, np.split(self.shares, ends[:-1]), strict=True)))  # type: ignore[return-value]

    def sizes(self, measured: Bools) -> Floats:
        """How many of the `measured` taxa each group has. Two mapped branches count as one too."""
        known = self.of_taxa[measured & (self.of_taxa >= 0)]
        counts = np.bincount(known, minlength=len(self.names)).astype(float)
        if self.shares is None:
            return counts
        return np.maximum(counts, self.shares.mean(axis=0) * measured.sum())

    def describe(self, measured: Bools) -> str:
        """Say in a line which groups there are, and how many of the `measured` taxa each has."""
        counts = np.bincount(self.of_taxa[measured] + 1, minlength=len(self.names) + 1).tolist()
        groups = (
            f"{excerpt(name)} ({n:,})" for name, n in zip(self.names, counts[1:], strict=True)
        )
        unknown = f"; unknown for {counted(counts[0], 'taxon', 'taxa')}" * bool(counts[0])
        return f"Groups: {', '.join(groups)}{unknown}"

    def to_arrays(self) -> dict[str, Array | None]:
        return {
            "groups": np.array(json.dumps([self.names, self.column, self.clades])),
            "groups_of_taxa": self.of_taxa,
            "groups_shares": self.shares,
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Grouping":
        names, column, clades = json.loads(arrays["groups"].item())
        return cls(names, arrays["groups_of_taxa"], column, clades, arrays.get("groups_shares"))


def paint_clades(names: Sequence[str], clades: Mapping[str, Sequence[str]], tree: TreeView) -> Ints:
    """The group of each branch: that of the smallest clade that holds it, or else the first."""
    masks = {names.index(name): tree.clade(taxa) for name, taxa in clades.items()}
    groups = np.zeros(len(tree.parent), np.int64)
    for group in sorted(masks, key=lambda k: -masks[k].sum()):
        groups[masks[group]] = group
    return groups
