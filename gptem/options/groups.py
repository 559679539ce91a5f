"""A graph for each group of branches: `--groups`, `--clade` and `--groups-from-tree`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gptem.arrays import Array, Floats
from gptem.components import Component, Groups, Quantity
from gptem.components.units import Units
from gptem.core import Computed, Node
from gptem.data import Dataset
from gptem.data.grouping import Grouping
from gptem.data.observations import Observations
from gptem.data.tree_view import TreeView
from gptem.data.wording import counted, excerpt, listing
from gptem.errors import InputError, warn
from gptem.matrices import diagonals
from gptem.settings import Settings

_FEWEST_TAXA = 8
_RATES = (
    "A trait's rate is the variance that it evolves in one unit of branch length. Where branches "
    "have rates of their own, it is that on a branch of the usual rate."
)


class GroupGraphs(Component):
    """Each group of branches evolves with its own K, on its own graph."""

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        if dataset.groups is None:
            return False
        self.grouping, self.trees = dataset.groups, dataset.trees
        _refuse_combinations(settings, self.grouping)
        return True

    def groups(self, tree: Node[TreeView], data: Observations) -> Groups:
        grouping = self.grouping
        self._warn_of_small_groups(data)
        if grouping.is_sampled:
            return Groups(grouping.names, of_taxa=grouping.of_taxa)
        painting = Computed(grouping.painter(self.trees), tree, name="groups of the branches")
        return Groups(grouping.names, painting, of_taxa=grouping.of_taxa)

    def quantities(self, units: Units) -> Iterator[Quantity]:
        by = "group", self.grouping.names
        yield Quantity(
            "rate", partial(_rates, units), "trait", by=by, table="group_rates", note=_RATES
        )

    def methods(self) -> str:
        grouping = self.grouping
        opening = (
            f"The branches were in {len(grouping.names)} groups ({', '.join(grouping.names)}), "
            "each with a precision matrix of its own under that prior."
        )
        if grouping.clades:
            clades = (f"{name} ({' and '.join(taxa)})" for name, taxa in grouping.clades.items())
            return (
                f"{opening} A branch was in the smallest of these clades that held it, stem "
                f"included, each given by taxa that span it: {'; '.join(clades)}."
            )
        if not grouping.is_sampled:
            return f"{opening} The groups were those that were mapped on the given trees."
        return (
            f"{opening} The column {grouping.column} gave the groups of the tips. Those of the "
            "other nodes were sampled, under a Markov chain with equal rates between all groups. "
            "The number of changes expected from the root to a tip had the prior "
            f"{Groups.rate_prior}. A branch was in the group of the node to which it led."
        )

    def _warn_of_small_groups(self, data: Observations) -> None:
        sizes, needed = self.grouping.sizes(data.measured), 1.5 * len(data.traits) + 1
        small = [
            f"{excerpt(name)} ({counted(round(size), 'taxon', 'taxa')})"
            for name, size in zip(self.grouping.names, sizes, strict=True)
            if size < max(needed, _FEWEST_TAXA)
        ]
        if small:
            n_large = len(sizes) - len(small)
            can_pool = len(small) > 1 and n_large and not self.grouping.clades
            warn(
                f"Too small to tell anything about {len(data.traits)} traits: the "
                f"{'groups' if small[1:] else 'group'} {listing(small)}. Such a group's edges "
                "mostly follow the prior and the other groups, so do not take them for findings. "
                + (
                    f"Pool them with --largest-groups {n_large}."
                    if can_pool
                    else "Merge it with another."
                )
            )


def _refuse_combinations(settings: Settings, grouping: Grouping) -> None:
    if settings.process == "ou":
        raise InputError(
            "--process ou pulls all taxa to one optimum, so groups that differ in their means "
            "would seem to differ in their graphs. With groups, use Brownian motion and --robust."
        )
    if settings.pagel_lambda is not None:
        raise InputError(
            "--pagel-lambda moves length from the inner branches to the tips, and so from one "
            "group to another. With groups, model the noise with --residual diagonal."
        )
    if settings.residual == "graphical" and "residual" in grouping.names:
        raise InputError("The residual's graph is called residual, so rename that group.")


def _rates(units: Units, records: Array) -> Floats:
    precisions = (units.precision(records, name) for name in units.precisions)
    return np.stack([diagonals(np.linalg.inv(each)) for each in precisions], axis=-1)
