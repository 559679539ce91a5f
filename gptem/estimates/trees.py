"""The trees of a run."""

import numpy as np

from gptem.arrays import Array, Floats
from gptem.data import Dataset, Tree
from gptem.estimates.clades import TreeSummary, clade_gaps, summarize_trees
from gptem.parameters.time_tree import stored_trees
from gptem.runs.draws import Draws

# More trees than this, evenly spaced, add nothing that a summary shows.
_MOST_NODES_SUMMARIZED = 10_000_000
_TREES_COMPARED_A_CHAIN = 200


def tree_of(record: Array, dataset: Dataset) -> Tree:
    """The tree at one draw: estimated, one of a sample, or fixed."""
    fields = record.dtype.names or ()
    if "tree.parent" in fields:
        parent, height = record["tree.parent"], record["tree.height"]
        return next(stored_trees(dataset.taxa, parent[None], height[None]))
    return dataset.trees[int(record["tree.index"]) if "tree.index" in fields else 0]


def summarize_draws(draws: Draws, dataset: Dataset) -> TreeSummary | None:
    """The summary of a run's trees; None if the tree was fixed."""
    if "tree.index" in draws:
        counts = np.bincount(draws["tree.index"].ravel(), minlength=len(dataset.trees))
        return summarize_trees(dataset.trees, counts)
    if "tree.parent" not in draws:
        return None
    n_nodes = 2 * len(dataset.taxa) * draws.n_chains * draws.n_draws
    spacing = n_nodes // _MOST_NODES_SUMMARIZED + 1
    records = (record for chain in draws.records for record in chain[::spacing])
    return summarize_trees([tree_of(record, dataset) for record in records])


def gaps_between_chains(draws: Draws, dataset: Dataset) -> Floats:
    """How far the chains differ on each common clade; empty unless the tree was estimated."""
    if "tree.parent" not in draws:
        return np.empty(0)
    spacing = max(draws.n_draws // _TREES_COMPARED_A_CHAIN, 1)
    return clade_gaps([[tree_of(r, dataset) for r in chain[::spacing]] for chain in draws.records])
