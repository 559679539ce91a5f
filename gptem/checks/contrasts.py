"""Sets of differences between relatives that the model makes independent and alike.

Traits without a scale are left out: a state cannot make one change far larger than the rest.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import cast

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, Ints, frozen
from gptem.components.process import TraitProcess
from gptem.components.replay import Stored
from gptem.data.clade_names import clade_name, clade_sizes, spanning_tips
from gptem.data.observations import Observations
from gptem.data.tree_view import NO_RETENTION, TreeView
from gptem.data.wording import excerpt
from gptem.kernels.traits.contrasts import independent_contrasts
from gptem.likelihoods.brownian import contrasts_on
from gptem.likelihoods.grouped_brownian import known_nodes, split_by_group
from gptem.likelihoods.integrated import draw_grouped_nodes
from gptem.likelihoods.painted_tree import PaintedTree

_SPARE_ROWS = 3
# As a share of the tree's depth. It keeps noise between close relatives from swamping all else.
TIP_NOISE = 0.02
_MOST_CONTRASTS = 3_000


@attrs.frozen(eq=False)
class Contrasts:
    """Rows of `values` over some `traits`, each with a name. `root` is the one from its prior.

    If they are all the contrasts of a tree, `sources` has the node that each compares with its
    siblings.
    """

    values: Floats
    traits: list[int]
    name: Callable[[int], str]
    root: Floats | None = None
    sources: Ints | None = None


def judged_traits(data: Observations, has_draw: bool) -> list[int]:
    """The columns to check. Before any sampling, those with latent cells have only stand-ins."""
    return np.flatnonzero(data.has_scale).tolist() if has_draw else data.plain


def taxon_means(data: Observations, column: Floats) -> Floats:
    """The mean of each taxon's rows; NaN if they are all missing."""
    counts = np.bincount(data.row_taxon, ~np.isnan(column))
    return np.bincount(data.row_taxon, np.nan_to_num(column)) / np.where(counts, counts, np.nan)


def tip_contrasts(tree: TreeView, tips: Floats) -> tuple[Floats, Floats]:
    """Contrasts that need no fitted model, and the values at their nodes; on a large tree, some."""
    length = tree.length + TIP_NOISE * tree.mean_depth * (np.arange(len(tree.length)) < tree.n_tips)
    contrasts, _, means, _, nodes = independent_contrasts(
        tree.parent, length, NO_RETENTION, tree.order, tips
    )
    some = slice(0, -1, len(contrasts) // _MOST_CONTRASTS + 1)  # the last is the root's
    return contrasts[some], means[tree.parent[nodes[some]]]


def observed_contrasts(process: TraitProcess, measured: list[int]) -> Iterator[Contrasts]:
    """The contrasts of the taxa that have all traits, and with gaps, those of each trait."""
    values, p = process.rows.value, len(process.data.traits)
    choices = [measured, *([j] for j in measured if np.isnan(values[:, measured]).any())]
    for traits in filter(None, choices):
        complete = ~np.isnan(values[:, traits]).any(axis=1)
        if complete.sum() > len(traits) + _SPARE_ROWS:
            tips = np.full((len(process.data.taxa), p), np.nan)
            tips[process.data.row_taxon[complete]] = values[complete]
            yield _on_tree(process, tips, traits)


def completed_contrasts(process: TraitProcess, draw: Stored) -> Iterator[Contrasts]:
    """The contrasts of the tips' values at one draw, group by group, and then any residuals."""
    data, traits = process.data, judged_traits(process.data, has_draw=True)
    if not traits:
        return
    tips = draw.get("tip_values", process.rows.value).astype(float)
    yield from (
        _by_group(process, tips, traits) if process.groups else [_on_tree(process, tips, traits)]
    )
    if "individual_values" in draw:
        residuals = draw["individual_values"] - tips[data.row_taxon]
        if process.tips.row_mean is not None:
            residuals = residuals - process.tips.row_mean.value
        yield Contrasts(
            residuals[:, traits], traits, lambda row: excerpt(data.taxa[data.row_taxon[row]])
        )


def _on_tree(process: TraitProcess, tips: Floats, traits: list[int]) -> Contrasts:
    if process.tips.mean is not None:
        tips = tips - process.tips.mean.value
    tree, tips = process.branches.value, frozen(tips[:, traits])
    values, _, _, _, nodes = contrasts_on(tree, process.diffusion, tips)
    root = values[-1] if process.diffusion.root_sample_size < np.inf else None
    names = cache(partial(_sides, tree, process.data.taxa, ~np.isnan(tips[:, 0])))
    return Contrasts(values[:-1], traits, lambda k: names()(int(nodes[k])), root, nodes[:-1])


def _by_group(process: TraitProcess, tips: Floats, traits: list[int]) -> list[Contrasts]:
    """The contrasts of each group, the largest first, given a draw of the nodes between them."""
    tree, segments = process.painted.value, cast(PaintedTree, process.painted).segments.value
    tips = tips - (process.tips.mean.value if process.tips.mean else 0.0)
    rng = np.random.default_rng(0)
    nodes = draw_grouped_nodes(tips, process.precisions, tree, process.diffusion, rng)
    known = known_nodes(segments, tips, nodes[segments.joints])[:, traits]
    values, _, _, _, sources = contrasts_on(tree, process.diffusion, frozen(known))
    rows = np.flatnonzero(tree.parent[sources] >= 0)
    spans = cache(lambda: (*spanning_tips(tree), clade_sizes(tree)))

    def name(own: Ints, k: int) -> str:
        first, last, size = (column[sources[own[k]]] for column in spans())
        return f"the origin of {clade_name(tree.taxa[first], tree.taxa[last], size)}"

    parts = sorted(split_by_group(rows, sources[rows], tree, len(process.groups)), key=len)[::-1]
    return [Contrasts(values[own], traits, partial(name, own)) for own in parts if len(own)]


def _sides(tree: TreeView, taxa: tuple[str, ...], used: Bools) -> Callable[[int], str]:
    """Names the two groups of tips that a node's contrast compares."""
    groups = {tip: (tip, tip, 1) for tip in np.flatnonzero(used).tolist()}
    sisters, parent = {}, tree.parent.tolist()
    for node in tree.order[:-1].tolist():
        if node in groups and parent[node] in groups:
            first, _, size = sisters[node] = groups[parent[node]]
            groups[parent[node]] = first, groups[node][0], size + groups[node][2]
        elif node in groups:
            groups[parent[node]] = groups[node]

    def name(node: int) -> str:
        sides = sorted((sisters[node], groups[node]), key=lambda group: group[2])
        return " against ".join(clade_name(taxa[a], taxa[b], size) for a, b, size in sides)

    return name
