"""The trees of a run, and those on which its traits evolved."""

from functools import cached_property

import attrs
import numpy as np

from gptem.arrays import Array
from gptem.data import Dataset, Tree
from gptem.estimates.clades import TreeSummary, summarize_trees
from gptem.likelihoods.branches import Branches, Diffusion, pagel_transform
from gptem.parameters.time_tree import stored_trees
from gptem.runs.draws import Draws
from gptem.settings import Settings

# More trees than this, evenly spaced, add nothing that a summary shows.
_MOST_NODES_SUMMARIZED = 10_000_000


def tree_of(record: Array, dataset: Dataset) -> Tree:
    """The tree at one draw: estimated, one of a sample, or fixed."""
    fields = record.dtype.names or ()
    if "tree.parent" in fields:
        parent, height = record["tree.parent"], record["tree.height"]
        return next(stored_trees(dataset.taxa, parent[None], height[None]))
    return dataset.trees[int(record["tree.index"]) if "tree.index" in fields else 0]


def diffusion_of(settings: Settings) -> Diffusion:
    return Diffusion(settings.root_sample_size, unit_depth=settings.standardize)


@attrs.frozen(eq=False)
class TreeDraws:
    """Rebuilds trees from the records of a standard analysis."""

    draws: Draws
    dataset: Dataset
    settings: Settings

    def for_traits(self, tree: Tree, record: Array) -> Branches:
        """The branches as the trait model saw them at this draw."""
        given = self.settings.pagel_lambda
        if given is None:
            return tree
        return pagel_transform(
            tree, float(record["pagel_lambda"] if given == "estimate" else given)
        )

    @cached_property
    def summary(self) -> TreeSummary | None:
        """None if the tree was fixed."""
        if "tree.index" in self.draws:
            counts = np.bincount(
                self.draws["tree.index"].ravel(), minlength=len(self.dataset.trees)
            )
            return summarize_trees(self.dataset.trees, counts)
        if "tree.parent" not in self.draws:
            return None
        n_nodes = 2 * len(self.dataset.taxa) * self.draws.n_chains * self.draws.n_draws
        spacing = n_nodes // _MOST_NODES_SUMMARIZED + 1
        records = (record for chain in self.draws.records for record in chain[::spacing])
        return summarize_trees([tree_of(record, self.dataset) for record in records])
