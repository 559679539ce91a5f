"""Estimates of the traits at the nodes of the tree, in the user's units."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Array, Floats
from gptem.components.process import TraitProcess
from gptem.data.tree import Tree, canonical_order
from gptem.estimates.clades import clade_keys
from gptem.estimates.replay import Stored, restore, spaced_draws
from gptem.likelihoods.brownian import draw_ancestors
from gptem.runs import diagnostics
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

_MOST_DRAWS = 4_000
_FEWEST_DRAWS = 100
_MOST_BYTES = 2**29


@attrs.frozen(eq=False)
class NodeEstimates:
    """Means and 95% HPD intervals, shaped (node of `tree`, trait). Tips come first.

    Where the tree is sampled, a node's values come from the draws that have its clade. They
    are what has evolved, without any mean that a component adds at the tips.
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
        first, second = np.array(self.tree.taxa)[_spanning_tips(self.tree)[:, n:]]
        return Table(
            node=np.repeat(self.tree.order[n:] + 1, p),
            taxon_a=np.repeat(first, p),
            taxon_b=np.repeat(second, p),
            trait=np.tile(self.traits, len(first)),
            mean=self.mean[n:].ravel(),
            low=self.low[n:].ravel(),
            high=self.high[n:].ravel(),
        )


def estimate_ancestors(run: StoredRun, process: TraitProcess, target: Tree) -> NodeEstimates:
    """Draw all nodes given the tips, at evenly spaced draws, and gather them on `target`."""
    data, n_nodes = process.data, len(target.parent)
    most = np.clip(_MOST_BYTES // (4 * n_nodes * len(data.traits)), _FEWEST_DRAWS, _MOST_DRAWS)
    draws = list(spaced_draws(run, int(most)))
    rng = np.random.default_rng(run.manifest["schedule"]["seed"])
    keys = clade_keys(target)
    values = np.full((n_nodes, len(data.traits), len(draws)), np.nan, dtype=np.float32)
    for k, draw in enumerate(draws):
        restore(process, draw)
        branches = process.branches.value
        if branches.parent is target.parent:
            values[:, :, k] = _draw_nodes(process, draw, target.order, rng)
            continue
        tree = Tree.from_parents(data.taxa, branches.parent, branches.length)
        nodes = _draw_nodes(process, draw, canonical_order(tree.n_tips, branches.parent), rng)
        _, here, there = np.intersect1d(keys, clade_keys(tree), return_indices=True)
        values[here, :, k] = nodes[there]

    estimates = np.full((3, *values.shape[:2]), np.nan)
    for node, at_node in enumerate(values):
        found = at_node[:, ~np.isnan(at_node[0])]
        if found.size:
            estimates[:, node] = found.mean(axis=1, dtype=float), *diagnostics.hpd(found.T[None])
    return NodeEstimates(target, data.traits, *(estimates * data.scale + data.centre))


def _draw_nodes(
    process: TraitProcess, draw: Stored, order: ArrayLike, rng: np.random.Generator
) -> Floats:
    """The values at the nodes, in this order. How a chain numbered them makes no difference."""
    tips = draw.get("tip_values", process.values).astype(float)
    if process.tips.mean is not None:
        tips -= process.tips.mean.value
    branches, places = process.branches.value, np.asarray(order)
    normals = np.empty((len(places), tips.shape[1]))
    normals[places] = rng.standard_normal(normals.shape)
    precision = process.precision.value
    return draw_ancestors(tips, precision, branches, process.diffusion, normals)[places]


def _spanning_tips(tree: Tree) -> Array:
    """For each node, a tip below its first child and a tip below its last."""
    first = [node if node < tree.n_tips else -1 for node in range(len(tree.parent))]
    last = first.copy()
    for node, above in enumerate(tree.parent[:-1].tolist()):
        if first[above] < 0:
            first[above], last[above] = first[node], last[node]
        else:
            last[above] = first[node]
    return np.array([first, last])
