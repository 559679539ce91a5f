"""Draws of the traits at all nodes of the whole tree, and how nodes of trees are matched."""

import attrs
import numpy as np

from gptem.arrays import Array, Floats, Ints
from gptem.components.replay import Stored, completed_rows
from gptem.components.trait_model import TraitModel
from gptem.data.clade_keys import clade_keys
from gptem.data.tree import Tree, canonical_order
from gptem.data.tree_view import TreeView
from gptem.likelihoods.branches import RescaledTree
from gptem.likelihoods.brownian import draw_ancestors
from gptem.likelihoods.integrated import draw_grouped_nodes
from gptem.likelihoods.painted_tree import PaintedBranches, Segments
from gptem.matrices import with_precision
from gptem.runs import diagnostics


def draw_all_nodes(
    model: TraitModel, draw: Stored, order: Ints, rng: np.random.Generator
) -> Floats:
    """Draw what has evolved at each node, given the tips of the draw that the model holds.

    Random numbers go to the nodes in `order`, so how a chain numbered them makes no difference.
    """
    process, tree = model.process, model.whole_tree.value
    tips = np.full((tree.n_tips, len(model.data.traits)), np.nan)
    tips[model.sampled] = draw.get("tip_values", process.rows.value)
    if process.tips.mean is not None:
        tips[model.sampled] -= process.tips.mean.value
    if model.painting:
        lengths = np.where(tree.parent < 0, 0.0, model.whole_variances(rng))
        segments = Segments.of(tree, model.painting.of_whole_tree(rng))
        painted = PaintedBranches.of(RescaledTree(tree, lengths), segments)
        diffusion = attrs.evolve(process.diffusion, unit_depth=False)
        return draw_grouped_nodes(tips, process.precisions, painted, diffusion, rng)[: len(lengths)]
    normals = np.empty((len(order), tips.shape[1]))
    normals[order] = rng.standard_normal(normals.shape)
    return draw_ancestors(tips, process.precision.value, tree, model.whole_variances(rng), normals)


def as_observed(model: TraitModel, draw: Stored, nodes: Floats, rng: np.random.Generator) -> Floats:
    """What would be seen of each node: with its mean if it is a tip, and with a residual.

    A taxon with data has the values of its first row.
    """
    process, tips, values = model.process, model.tips, nodes.copy()
    n = len(model.sampled)
    if tips.mean is not None:
        values[:n] += tips.mean.value
    values[n:] += tips.ancestral_mean
    if tips.residual_precision is not None:
        values += with_precision(rng.standard_normal(values.shape), tips.residual_precision.value)
    values[:n][model.sampled] = completed_rows(model, draw)[process.data.first_rows]
    return values


class NodeMatcher:
    """Finds the nodes of other trees that have the clades of `target`."""

    def __init__(self, target: Tree) -> None:
        self.target, self._keys = target, clade_keys(target.n_tips, target.parent)

    def match(self, tree: TreeView) -> tuple[Ints, Ints, Ints]:
        """The nodes of the target, those that match them in `tree`, and its canonical order."""
        if np.array_equal(tree.parent, self.target.parent):
            return (self.target.order,) * 3
        order = np.array(canonical_order(tree.n_tips, tree.parent))
        parent = np.append(np.argsort(order)[tree.parent[order[:-1]]], -1)
        keys = clade_keys(tree.n_tips, parent)
        _, here, there = np.intersect1d(self._keys, keys, return_indices=True)
        return here, order[there], order


def summarize_nodes(values: Array) -> Floats:
    """The mean, 95% HPD interval and median of draws shaped (node, number, draw), without NaN."""
    estimates = np.full((4, *values.shape[:2]), np.nan)
    missed = np.isnan(values[:, 0])
    groups = [np.flatnonzero(~missed.any(axis=1)), *np.flatnonzero(missed.any(axis=1))[:, None]]
    for nodes in filter(len, groups):
        for some in np.array_split(nodes, len(nodes) // 500 + 1):
            found = values[some][:, :, ~missed[some[0]]].astype(float)
            if found.size:
                others = diagnostics.hpd_and_median(np.moveaxis(found, 2, 0)[None])
                estimates[:, some] = found.mean(axis=2), *others
    return estimates
