"""The estimates of a quantity that each branch has."""

import numpy as np

from gptem.components.quantity import BranchQuantity
from gptem.components.replay import restore, spaced_draws
from gptem.components.trait_model import TraitModel
from gptem.data.clade_names import clade_sizes, spanning_tips
from gptem.data.tree import Tree
from gptem.errors import ModelError
from gptem.estimates.nodes import NodeMatcher, summarize_nodes
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

_MOST_DRAWS = 2_000


def estimate_branches(
    run: StoredRun, model: TraitModel, quantity: BranchQuantity, target: Tree
) -> Table:
    """A row for each branch of `target`, the tree of the taxa with data, in the order of its nodes.

    The estimate is a median, since the mean of a rate may be infinite. Where the tree is sampled,
    it comes from the draws that have the branch's clade.
    """
    draws, matcher = list(spaced_draws(run, _MOST_DRAWS)), NodeMatcher(target)
    found = np.full((len(target.parent), 1, len(draws)), np.nan, dtype=np.float32)
    for k, draw in enumerate(draws):
        restore(model, draw)
        here, there, _ = matcher.match(tree := model.process.branches.value)
        values = np.asarray(quantity.values.value, dtype=float)
        if values.shape == model.whole_tree.value.length.shape:
            values = values[tree.source_nodes]
        if values.shape != tree.length.shape:
            raise ModelError(f"{quantity.name!r} must have a number for each node of the tree.")
        found[here, 0, k] = np.log(values[there]) if quantity.is_rate else values[there]
    estimates = summarize_nodes(found[:-1])[1:, :, 0]
    low, high, median = np.exp(estimates) if quantity.is_rate else estimates
    return Table(**branch_labels(target), **{quantity.column: median}, low=low, high=high)


def branch_labels(tree: Tree) -> Table:
    """The columns that say which branch each row of a table is about."""
    first, last = np.array(tree.taxa)[np.array(spanning_tips(tree))[:, :-1]]
    return Table(
        taxon_a=first, taxon_b=last, n_taxa=clade_sizes(tree)[:-1], length=tree.length[:-1]
    )
