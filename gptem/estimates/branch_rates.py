"""The rate of evolution on each branch."""

import numpy as np

from gptem.components.trait_model import TraitModel
from gptem.data.tree import Tree
from gptem.estimates.nodes import NodeMatcher, clade_sizes, spanning_tips, summarize_nodes
from gptem.estimates.replay import restore, spaced_draws
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

_MOST_DRAWS = 2_000


def estimate_branch_rates(run: StoredRun, model: TraitModel, target: Tree) -> Table:
    """A row for each branch of `target`, the tree of the taxa with data, in the order of its nodes.

    The rate is a median, since the mean may be infinite. Where the tree is sampled, it comes from
    the draws that have the branch's clade.
    """
    assert model.rates is not None
    draws, matcher = list(spaced_draws(run, _MOST_DRAWS)), NodeMatcher(target)
    logs = np.full((len(target.parent), 1, len(draws)), np.nan, dtype=np.float32)
    for k, draw in enumerate(draws):
        restore(model, draw)
        here, there, _ = matcher.match(model.process.branches.value)
        logs[here, 0, k] = np.log(model.rates.by_branch[there])
    rate, low, high = np.exp(summarize_nodes(logs[:-1], np.median)[..., 0])
    first, last = np.array(target.taxa)[np.array(spanning_tips(target))[:, :-1]]
    return Table(
        taxon_a=first,
        taxon_b=last,
        n_taxa=clade_sizes(target)[:-1],
        length=target.length[:-1],
        rate=rate,
        low=low,
        high=high,
    )
