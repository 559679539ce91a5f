"""A rooted tree with branch lengths, as two arrays."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, Ints, frozen
from gptem.data.quoting import Annotation, comment, quote
from gptem.data.tree_view import TreeView
from gptem.data.value import Value, as_floats, as_ints, as_names
from gptem.data.wording import listing
from gptem.errors import InputError

Annotations = Mapping[int, Annotation] | Sequence[Annotation | None]

# Lengths printed with six digits leave the tips of a clock tree about this uneven.
_ULTRAMETRIC_TOLERANCE = 1e-4


@attrs.frozen(eq=False, repr=False)
class Tree(Value, TreeView):
    """A rooted tree. Polytomies, one-child nodes and branches of length 0 are allowed.

    Tips are the nodes `0 .. n_tips - 1`, in the order of `taxa`. Every node comes before its
    parent, so the root is last. An analysis renumbers the tree that it is given, and a sampled
    tree's nodes can be in any order: code for those should rely on `TreeView` alone.

    Args:
        taxa: The names of the tips.
        parent: The number of each node's parent; -1 for the root.
        length: The length of the branch above each node; 0 for the root.
    """

    taxa: tuple[str, ...] = attrs.field(converter=as_names)
    parent: Ints = attrs.field(converter=as_ints)
    length: Floats = attrs.field(converter=as_floats)

    def __attrs_post_init__(self) -> None:
        parent, length = self.parent, self.length
        _check_links(self.n_tips, parent, length)
        if parent[-1] != -1 or length[-1] != 0 or np.any(parent[:-1] <= self.order[:-1]):
            raise InputError(
                "Each node of a Tree must come before its parent, and the root last, with "
                "length 0. Tree.from_parents takes the inner nodes in any order."
            )
        if not np.all(np.isfinite(length) & (length >= 0)):
            raise InputError("The branch lengths of a tree must be finite and not negative.")
        if len(set(self.taxa)) < self.n_tips:
            repeated = [name for name, count in Counter(self.taxa).items() if count > 1]
            raise InputError(f"The tree has more than one tip called {listing(repeated)}.")

    def __repr__(self) -> str:
        return f"<Tree of {self.n_tips} tips, mean depth {self.mean_depth:.4g}>"

    @classmethod
    def from_parents(cls, taxa: Sequence[str], parent: ArrayLike, length: ArrayLike) -> "Tree":
        """Build a tree whose nodes are numbered tips first, then inner nodes in any order.

        `taxa`, `parent` and `length` are as for `Tree`, but a length above the root is dropped. The
        new numbers depend only on the shape and the order of `taxa`, so all rotations of a tree
        give the same arrays.
        """
        parent, length = np.asarray(parent, dtype=np.int64), np.asarray(length, dtype=float)
        _check_links(len(taxa), parent, length)
        order = canonical_order(len(taxa), parent)
        below_root = order[:-1]
        number = np.argsort(order)
        return cls(
            taxa, np.append(number[parent[below_root]], -1), np.append(length[below_root], 0)
        )

    @cached_property
    def n_tips(self) -> int:
        """The number of tips."""
        return len(self.taxa)

    @cached_property
    def order(self) -> Ints:
        """The nodes, children before parents."""
        return frozen(np.arange(len(self.parent)), np.int64)

    @cached_property
    def total_length(self) -> float:
        """The sum of the branch lengths."""
        return float(self.length.sum())

    @cached_property
    def is_ultrametric(self) -> bool:
        """Whether all tips are equally far from the root, up to rounding in a file."""
        tips = self.depths[: self.n_tips]
        return bool(np.ptp(tips) <= _ULTRAMETRIC_TOLERANCE * tips.max())

    def with_taxa(self, taxa: Sequence[str]) -> "Tree":
        """Return the tree with only the tips named in `taxa`, in that order.

        Pruning keeps the distances between the tips that stay, removes one-child nodes, and makes
        the last common ancestor the root.
        """
        index = {name: tip for tip, name in enumerate(self.taxa)}
        if absent := [name for name in taxa if name not in index]:
            raise InputError(f"The tree has no tip called {listing(absent)}.")
        tips = [index[name] for name in taxa]
        if not tips or len(set(tips)) < len(tips):
            raise InputError("Name at least one tip, and none twice.")
        if len(tips) < self.n_tips:
            inner, parent, length = self._pruned(tips)
        else:
            inner, parent, length = self.order[self.n_tips :], self.parent, self.length
        nodes = np.concatenate([tips, inner])
        number = np.full(len(parent) + 1, -1)  # the spare last entry maps -1 to itself
        number[nodes] = np.arange(len(nodes))
        return Tree.from_parents(taxa, number[parent[nodes]], length[nodes])

    def _pruned(self, tips: list[int]) -> tuple[Ints, Ints, Floats]:
        """Find the forks between `tips`, and each node's link to the next fork above it."""
        parent, length = self.parent.tolist(), self.length.tolist()
        lineages = [0] * len(parent)
        for tip in tips:
            lineages[tip] = 1
        for node, above in enumerate(parent[:-1]):
            lineages[above] += lineages[node] > 0
        for node in reversed(range(len(parent) - 1)):
            above = parent[node]
            if lineages[above] < 2:
                parent[node] = parent[above]
                length[node] += length[above]
        return np.flatnonzero(np.array(lineages) > 1), np.array(parent), np.array(length)

    def to_newick(
        self, labels: Sequence[object] | None = None, annotations: Annotations | None = None
    ) -> str:
        """Write the tree on one line, with lengths that read back to the bit.

        `labels` stand in for the names of the tips. `annotations` give keys and values for
        nodes, as a mapping from node numbers or as a sequence with an item for each node.
        """
        names = self.taxa if labels is None else as_names(labels)
        if len(names) != self.n_tips:
            raise InputError(f"The tree has {self.n_tips} tips, but {len(names)} labels.")
        parent = self.parent.tolist()
        texts = [*map(quote, names), *[")"] * (len(parent) - len(names))]
        if annotations is not None:
            notes = (
                annotations.items() if isinstance(annotations, Mapping) else enumerate(annotations)
            )
            for node, annotation in notes:
                texts[node] += comment(annotation)

        # What is left to write inside each node's brackets, last first.
        contents: list[list[int | str]] = [[] for _ in parent]
        for node, length in reversed(list(enumerate(self.length[:-1].tolist()))):
            texts[node] += f":{length!r}"
            siblings = contents[parent[node]]
            siblings += (",", node) if siblings else (node,)

        pieces = []
        stack: list[int | str] = [";", len(parent) - 1]
        while stack:
            item = stack.pop()
            if isinstance(item, str):
                pieces.append(item)
            elif contents[item]:
                stack += (texts[item], *contents[item], "(")
            else:
                pieces.append(texts[item])
        return "".join(pieces)

    def to_biopython(self) -> Any:
        """Return the tree as a `Bio.Phylo.BaseTree.Tree`."""
        from Bio.Phylo import BaseTree

        clades = [BaseTree.Clade(branch_length=length) for length in self.length.tolist()]
        for clade, name in zip(clades, self.taxa, strict=False):
            clade.name = name
        for clade, above in zip(clades, self.parent[:-1].tolist(), strict=False):
            clades[above].clades.append(clade)
        return BaseTree.Tree(root=clades[-1], rooted=True)


def canonical_order(n_tips: int, parent: Ints) -> list[int]:
    """The nodes, children before parents, in an order that depends only on the tree's shape."""
    above = parent.tolist()
    waiting = np.bincount(parent[parent >= 0], minlength=len(above)).tolist()
    order = list(range(n_tips))
    for node in above[:n_tips]:
        while node >= 0:
            waiting[node] -= 1
            if waiting[node]:
                break
            order.append(node)
            node = above[node]
    if len(order) < len(above):
        raise InputError("The parents of the tree's nodes form a cycle.")
    return order


def _check_links(n_tips: int, parent: Ints, length: Floats) -> None:
    if parent.ndim != 1 or parent.shape != length.shape or not 0 < n_tips <= len(parent):
        raise InputError("A tree needs a tip, and one parent and one length for each node.")
    links = parent[parent != -1]
    if len(links) != len(parent) - 1 or np.any((links < n_tips) | (links >= len(parent))):
        raise InputError(
            "A tree needs one root, with parent -1, and an inner node as parent of every other."
        )
    if not np.bincount(links, minlength=len(parent))[n_tips:].all():
        raise InputError("The tree has an inner node without children: a tip without a name.")
