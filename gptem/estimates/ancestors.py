"""Estimates of the traits at the nodes of the tree, in the user's units."""

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.components.trait_model import TraitModel
from gptem.data.tree import Tree
from gptem.estimates.nodes import NodeMatcher, draw_all_nodes, spanning_tips, summarize_nodes
from gptem.estimates.replay import restore, spaced_draws
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

_MOST_DRAWS = 4_000
_FEWEST_DRAWS = 100
_MOST_BYTES = 2**29


@attrs.frozen(eq=False)
class NodeEstimates:
    """Means and 95% HPD intervals, shaped (node of `tree`, trait). Tips come first.

    Where the tree is sampled, a node's values come from the draws that have its clade. They
    are what has evolved, without the effects of covariates or of a component's mean.
    """

    tree: Tree
    traits: tuple[str, ...]
    mean: Floats
    low: Floats
    high: Floats

    @property
    def table(self) -> Table:
        """A row for each ancestor and trait. It is the last common ancestor of the two taxa."""
        n, p = self.tree.n_tips, len(self.traits)
        first, second = np.array(self.tree.taxa)[np.array(spanning_tips(self.tree))[:, n:]]
        return Table(
            node=np.repeat(self.tree.order[n:] + 1, p),
            taxon_a=np.repeat(first, p),
            taxon_b=np.repeat(second, p),
            trait=np.tile(self.traits, len(first)),
            mean=self.mean[n:].ravel(),
            low=self.low[n:].ravel(),
            high=self.high[n:].ravel(),
        )


def estimate_ancestors(run: StoredRun, model: TraitModel, target: Tree) -> NodeEstimates:
    """Draw all nodes given the tips, at evenly spaced draws, and gather them on `target`."""
    data, n_nodes = model.data, len(target.parent)
    most = np.clip(_MOST_BYTES // (4 * n_nodes * len(data.traits)), _FEWEST_DRAWS, _MOST_DRAWS)
    draws, matcher = list(spaced_draws(run, int(most))), NodeMatcher(target)
    rng = np.random.default_rng(run.manifest["schedule"]["seed"])
    values = np.full((n_nodes, len(data.traits), len(draws)), np.nan, dtype=np.float32)
    for k, draw in enumerate(draws):
        restore(model, draw)
        here, there, order = matcher.match(model.tree.value)
        optimum = model.pull.optimum.value if model.pull else 0.0
        values[here, :, k] = draw_all_nodes(model, draw, order, rng)[there] + optimum
    estimates = summarize_nodes(values, np.mean)
    return NodeEstimates(target, data.traits, *(estimates * data.scale + data.centre))
