"""The trees of a run."""

from gptem.arrays import Array
from gptem.data import Dataset, Tree
from gptem.parameters.time_tree import stored_trees
from gptem.runs.draws import Draws

# More trees than this, evenly spaced, add nothing that a summary shows.
_MOST_NODES_SUMMARIZED = 10_000_000


def tree_of(record: Array, dataset: Dataset) -> Tree:
    """The tree at one draw: estimated, one of a sample, or fixed."""
    fields = record.dtype.names or ()
    if "tree.parent" in fields:
        parent, height = record["tree.parent"], record["tree.height"]
        return next(stored_trees(dataset.taxa, parent[None], height[None]))
    return dataset.trees[int(record["tree.index"]) if "tree.index" in fields else 0]


def estimated_trees(draws: Draws, dataset: Dataset) -> list[list[Tree]]:
    """Each chain's trees, evenly spaced if they are many; none unless the tree was estimated."""
    if "tree.parent" not in draws:
        return []
    n_nodes = 2 * len(dataset.taxa) * draws.n_chains * draws.n_draws
    spacing = n_nodes // _MOST_NODES_SUMMARIZED + 1
    return [[tree_of(record, dataset) for record in chain[::spacing]] for chain in draws.records]
