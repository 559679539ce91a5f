"""Sets of differences between relatives that the model makes independent and alike.

Latent cells are left out: a state, say, cannot make one change far larger than the rest.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, frozen
from gptem.components.process import TraitProcess
from gptem.components.replay import Stored
from gptem.data.clade_names import clade_name
from gptem.data.tree_view import TreeView
from gptem.data.wording import excerpt
from gptem.likelihoods.brownian import contrasts_on

_SPARE_ROWS = 3


@attrs.frozen(eq=False)
class Contrasts:
    """Rows of `values` over some `traits`, each with a name. `root` is the one from its prior."""

    values: Floats
    traits: list[int]
    name: Callable[[int], str]
    root: Floats | None = None


def observed_contrasts(process: TraitProcess) -> Iterator[Contrasts]:
    """The contrasts of the taxa that have all traits, and with gaps, those of each trait."""
    values, p = process.rows.value, len(process.data.traits)
    measured = process.data.plain
    choices = [measured, *([j] for j in measured if np.isnan(values[:, measured]).any())]
    for traits in filter(None, choices):
        complete = ~np.isnan(values[:, traits]).any(axis=1)
        if complete.sum() > len(traits) + _SPARE_ROWS:
            tips = np.full((len(process.data.taxa), p), np.nan)
            tips[process.data.row_taxon[complete]] = values[complete]
            yield _on_tree(process, tips, traits)


def completed_contrasts(process: TraitProcess, draw: Stored) -> Iterator[Contrasts]:
    """The contrasts of the tips' values at one draw, and then its residuals if it has any."""
    data, traits = process.data, process.data.plain
    if not traits:
        return
    tips = draw.get("tip_values", process.rows.value).astype(float)
    yield _on_tree(process, tips, traits)
    if "individual_values" in draw:
        residuals = draw["individual_values"] - tips[data.row_taxon]
        yield Contrasts(
            residuals[:, traits], traits, lambda row: excerpt(data.taxa[data.row_taxon[row]])
        )


def _on_tree(process: TraitProcess, tips: Floats, traits: list[int]) -> Contrasts:
    if process.tips.mean is not None:
        tips = tips - process.tips.mean.value
    tree, tips = process.branches.value, frozen(tips[:, traits])
    values, _, _, _, nodes = contrasts_on(tree, process.diffusion, tips)
    names = cache(partial(_sides, tree, process.data.taxa, ~np.isnan(tips[:, 0])))
    return Contrasts(values[:-1], traits, lambda k: names()(int(nodes[k])), values[-1])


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
