"""A tree as it was written, and the checks that make a `Tree` of it."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from gptem.arrays import Floats, Ints
from gptem.data import limits
from gptem.data.mapped_tree import MappedTree, old_numbers
from gptem.data.matching.names import clean, refuse_repeats
from gptem.data.tree import Tree
from gptem.data.wording import excerpt, listing
from gptem.errors import InputError

# A negative length this small beside the longest branch is rounding, not an estimate.
_ROUNDING = 1e-8
_WITHOUT_LENGTHS = "If you have none, make them up with --branch-lengths grafen or equal."


@attrs.define
class RawTree:
    """An unchecked tree, with its nodes in the order written, so that parents come first.

    `names` maps the tips to their names. A length that was not given is NaN. `maps` has the parts
    of each branch of a SIMMAP tree, as they were written: a state and a length for each. A
    format `is_often_mismarked` if programs that convert to it call every tree unrooted.
    """

    origin: str
    rooted: bool | None = None
    parent: list[int] = attrs.Factory(list)
    length: list[float] = attrs.Factory(list)
    names: dict[int, str] = attrs.Factory(dict)
    maps: dict[int, list[tuple[str, float]]] = attrs.Factory(dict)
    is_often_mismarked: bool = False

    @property
    def is_mapped(self) -> bool:
        """Whether every branch has states."""
        return all(node in self.maps for node in range(1, len(self.parent)))

    def add_node(self, parent: int) -> int:
        self.parent.append(parent)
        self.length.append(math.nan)
        return len(self.parent) - 1

    def to_tree(self, keep_states: bool = False) -> Tree:
        limits.TAXA.check(len(self.names), self.origin)
        taxa = [clean(name, self.origin) for name in self.names.values()]
        if not all(taxa):
            place = taxa.index("")
            after = f", after {excerpt(taxa[place - 1])}," if place else ""
            raise InputError(f"{self.origin}: tip {place + 1}{after} has no name.")
        self._check_lengths()
        refuse_repeats(taxa, self.origin, "tip")
        tips = list(self.names)
        nodes = np.concatenate([tips, np.delete(np.arange(len(self.parent)), tips)])
        number = np.append(np.argsort(nodes), -1)  # the spare last entry maps -1 to itself
        length = np.maximum(self.length, 0)
        parent = number[self.parent][nodes]
        tree = Tree.from_parents(taxa, parent, length[nodes])
        if not keep_states:
            return tree
        old, (states, shares, ends) = nodes[old_numbers(taxa, parent, taxa)], self._states()
        return MappedTree(tree.taxa, tree.parent, tree.length, states, shares[old], ends[old])

    def set_lengths(self, rule: str) -> None:
        """Replace all branch lengths by the `rule` "equal" or "grafen".

        Equal lengths are all 1. In Grafen's (1989), a node's height is one less than its number of
        tips, scaled so that the root has height 1.
        """
        sizes = [int(node in self.names) for node in range(len(self.parent))]
        for node in range(len(sizes) - 1, 0, -1):
            sizes[self.parent[node]] += sizes[node]
        for node, above in enumerate(self.parent[1:], 1):
            grafen = (sizes[above] - sizes[node]) / max(sizes[0] - 1, 1)
            self.length[node] = 1.0 if rule == "equal" else grafen
        self.length[0] = math.nan

    def remarks(self, tree: Tree) -> Iterator[tuple[str, str]]:
        """Yield a kind and a message for each change or assumption made in building `tree`."""
        if abs(self.length[0]) > 0:
            yield "root", f"the root branch ({self.length[0]:g}) is ignored."
        if (least := min(self.length[1:])) < 0:
            yield "negative", f"a branch length of {least:g} is rounding error and was set to 0."
        advice = "The basal node is taken as the root; root the tree yourself if that is wrong."
        if self.rooted is False and not (self.is_often_mismarked and tree.is_ultrametric):
            yield "unrooted", f"the tree is marked as unrooted. {advice}"
        elif self.rooted is None and self.parent.count(0) > 2 and not tree.is_ultrametric:
            yield "basal", f"the tree may be unrooted, as its base is not a fork in two. {advice}"

    def _states(self) -> tuple[list[str], Floats, Ints]:
        """The mapped states, the share of each branch that each has, and the state at each node."""
        if bare := [node for node in range(1, len(self.parent)) if node not in self.maps]:
            raise InputError(
                f"{self.origin}: {self._branch(bare[0])} has no mapped states. --groups-from-tree "
                "needs a SIMMAP tree, such as write.simmap of phytools gives: "
                "A:{wood,1.5:marsh,0.2}."
            )
        maps = [self.maps[node] for node in range(1, len(self.parent))]
        # Files differ in which end of a branch comes first. Siblings share the one at their parent.
        tops = [
            set(zip(self.parent[1:], (m[end][0] for m in maps), strict=True)) for end in (0, -1)
        ]
        top, bottom = (0, -1) if len(tops[0]) < len(tops[1]) else (-1, 0)
        maps.insert(0, [maps[0][top]])
        code = {state: k for k, state in enumerate(dict.fromkeys(s for m in maps for s, _ in m))}
        ends, times = np.array([code[m[bottom][0]] for m in maps]), np.zeros((len(maps), len(code)))
        for node, parts in enumerate(maps):
            for state, length in parts:
                times[node, code[state]] += max(length, 0.0)
        times[np.arange(len(maps)), ends] += ~times.any(axis=1)
        return list(code), times / times.sum(axis=1, keepdims=True), ends

    def _check_lengths(self) -> None:
        length = np.array(self.length[1:])
        absent = (np.flatnonzero(np.isnan(length)) + 1).tolist()
        if len(absent) == len(length):
            raise InputError(
                f"{self.origin}: the tree has no branch lengths. The model needs them, "
                f"in units of time or of substitutions. {_WITHOUT_LENGTHS}"
            )
        if tips := [self.names[node] for node in absent if node in self.names]:
            mend = (
                "Write decimals as 0.1, not 0,1."
                if all(map(str.isdigit, tips))
                else _WITHOUT_LENGTHS
            )
            raise InputError(f"{self.origin} has tips without a length: {listing(tips)}. {mend}")
        if absent:
            raise InputError(
                f"{self.origin}: {self._branch(absent[0])} has no length. {_WITHOUT_LENGTHS}"
            )
        if np.abs(length).max() > limits.LARGEST_NUMBER:
            branch = self._branch(int(np.abs(length).argmax()) + 1)
            raise InputError(f"{self.origin}: {branch} is too long to compute with. Rescale it.")
        if length.min() < -_ROUNDING * length.max():
            raise InputError(
                f"{self.origin}: {self._branch(int(length.argmin()) + 1)} has the negative "
                f"length {length.min():g}. Set it to 0, or estimate the tree without such lengths."
            )
        if length.max() == 0:
            raise InputError(f"{self.origin}: every branch has length 0.")

    def _branch(self, node: int) -> str:
        """Name the branch above a node by the first and last tips below it."""
        end = node + 1
        while end < len(self.parent) and self.parent[end] >= node:
            end += 1
        tips = [self.names[tip] for tip in range(node, end) if tip in self.names]
        ancestor = "" if node in self.names else "the ancestor of "
        return f"the branch above {ancestor}{listing(dict.fromkeys([tips[0], tips[-1]]))}"
