"""The groups of a simulation: which branches each has, and how its traits evolve."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from gptem.arrays import Array, Floats, frozen
from gptem.components.groups import main_groups
from gptem.core import Constant
from gptem.data import Tree
from gptem.data.group_choice import MOST_GROUPS, GroupChoice, groups_of_clades, groups_of_trees
from gptem.data.wording import listing
from gptem.errors import InputError
from gptem.priors import MarkovGroups

_USUAL_NAMES = ("a", "b")
_CHANGE_RATE = 1.0
_TRIES = 1_000


@attrs.frozen(eq=False)
class SimulatedGroups:
    """The `names` of the groups, and the `painting` of the branches as a `PaintedTree` takes it."""

    names: tuple[str, ...]
    painting: Array

    @classmethod
    def of(
        cls, choice: GroupChoice, named: Sequence[str], tree: Tree, rng: np.random.Generator
    ) -> "SimulatedGroups | None":
        """`named` are the groups that were given a precision matrix, if any."""
        if choice.column is not None:
            names = tuple(named or _USUAL_NAMES)
            return cls(names, _evolve_groups(tree, len(names), rng))
        if choice.clades:
            grouping = groups_of_clades(choice.clades, [tree], np.ones(tree.n_tips, bool))
        elif choice.from_tree:
            grouping = groups_of_trees([tree])
        elif named:
            raise InputError(
                "Several precision matrices need --groups, --clade or --groups-from-tree."
            )
        else:
            return None
        if named and set(named) != set(grouping.names):
            raise InputError(
                f"Give a precision matrix for each of the groups {listing(grouping.names)}."
            )
        return cls(grouping.names, grouping.painter([tree])(tree))

    def precisions(self, given: Mapping[str, Floats], first: Floats) -> dict[str, Floats]:
        """Each group's K. If none were named, group k has `first` with trait k turned over."""
        signs = 1 - 2 * np.eye(len(self.names), len(first), k=-1)
        turned = (frozen(first * np.outer(row, row) + 0.0) for row in signs)
        return {name: given.get(name, each) for name, each in zip(self.names, turned, strict=True)}

    def of_tips(self, n_tips: int) -> Array:
        return main_groups(self.painting[:n_tips])


def _evolve_groups(tree: Tree, n_groups: int, rng: np.random.Generator) -> Array:
    """Draw the groups from their prior, until each has half an even share of the tips."""
    if not 2 <= n_groups <= MOST_GROUPS:
        raise InputError(f"--groups needs from 2 to {MOST_GROUPS} precision matrices, or just one.")
    prior = MarkovGroups(tree, np.full(tree.n_tips, -1), n_groups, Constant(_CHANGE_RATE))
    for _ in range(_TRIES):
        prior.redraw(rng)
        counts = np.bincount(prior.groups.value[: tree.n_tips], minlength=n_groups)
        if counts.min() >= tree.n_tips / n_groups / 2:
            return prior.groups.value
    raise InputError(
        f"{tree.n_tips:,} taxa seldom fill {n_groups} groups. Use more taxa, or fewer groups."
    )
