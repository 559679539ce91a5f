"""Estimates of what was not observed: missing cells and ancestors, in the user's units."""

import os
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from gptem.arrays import Array, Floats
from gptem.data import Dataset, Tree
from gptem.data.observations import Observations
from gptem.estimates.clades import clade_keys
from gptem.estimates.trees import TreeDraws, diffusion_of, tree_of
from gptem.likelihoods.brownian import draw_ancestors
from gptem.reporting.writing import replace_file, write_tree
from gptem.runs import diagnostics
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

_MOST_ANCESTOR_DRAWS = 4_000
_FEWEST_ANCESTOR_DRAWS = 100
_ANCESTOR_BYTES = 2**29
_CELLS_AT_A_TIME = 10_000


def estimate_missing(run: StoredRun, dataset: Dataset, data: Observations) -> Table:
    """The mean and 95% HPD interval of each missing cell. With a residual, they include it."""
    rows, traits = np.nonzero(data.missing)
    taxa = data.row_taxon[rows]
    has_individuals = "individual_values" in (run.snapshots[0].dtype.names or ())
    field, source = ("individual_values", rows) if has_individuals else ("tip_values", taxa)
    estimates = np.empty((3, len(rows)))
    for start in range(0, len(rows), _CELLS_AT_A_TIME):
        cells = slice(start, start + _CELLS_AT_A_TIME)
        draws = np.concatenate([s[field][:, source[cells], traits[cells]] for s in run.snapshots])
        estimates[:, cells] = draws.mean(axis=0, dtype=float), *diagnostics.hpd(draws[None])
    mean, low, high = estimates * data.scale[traits] + data.centre[traits]
    return Table(
        taxon=np.array(dataset.taxa)[taxa],
        trait=np.array(dataset.traits)[traits],
        mean=mean,
        low=low,
        high=high,
    )


@attrs.frozen(eq=False)
class AncestralStates:
    """Means and 95% HPD intervals, shaped (node of `tree`, trait). Tips come first.

    Where the tree is sampled, a node's values come from the draws that have its clade.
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

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write ancestral_states.csv, and ancestral_states.tree with the same node numbers."""
        replace_file(Path(directory, "ancestral_states.csv"), self.table.write)
        write_tree(Path(directory, "ancestral_states.tree"), self.tree, list(self._annotations()))

    def _annotations(self) -> Iterator[dict[str, float | tuple[float, ...] | str]]:
        for node, rows in enumerate(zip(self.mean, self.low, self.high, strict=True)):
            notes: dict[str, float | tuple[float, ...] | str] = {}
            for trait, mean, low, high in zip(self.traits, *rows, strict=True):
                notes |= {trait: mean, f"{trait}_95%_HPD": (low, high)}
            yield {"node": str(node + 1)} | notes


def estimate_ancestors(
    run: StoredRun, trees: TreeDraws, data: Observations, target: Tree
) -> AncestralStates:
    """Draw all nodes given the tips, at evenly spaced draws, and gather them on `target`."""
    n_nodes, p = len(target.parent), len(data.scale)
    most = np.clip(
        _ANCESTOR_BYTES // (4 * n_nodes * p), _FEWEST_ANCESTOR_DRAWS, _MOST_ANCESTOR_DRAWS
    )
    states = list(_tip_draws(run, data, int(most)))
    rng = np.random.default_rng(run.manifest["schedule"]["seed"])
    keys = clade_keys(target)
    values = np.full((n_nodes, p, len(states)), np.nan, dtype=np.float32)
    for k, (record, tips) in enumerate(states):
        tree = tree_of(record, trees.dataset)
        nodes = draw_ancestors(
            tips.astype(float),
            record["precision"],
            trees.for_traits(tree, record),
            diffusion_of(trees.settings),
            rng,
        )
        if tree is target:
            values[:, :, k] = nodes
        else:
            _, here, there = np.intersect1d(keys, clade_keys(tree), return_indices=True)
            values[here, :, k] = nodes[there]

    estimates = np.full((3, n_nodes, p), np.nan)
    for node, draws in enumerate(values):
        found = draws[:, ~np.isnan(draws[0])]
        if found.size:
            estimates[:, node] = found.mean(axis=1, dtype=float), *diagnostics.hpd(found.T[None])
    return AncestralStates(target, trees.dataset.traits, *(estimates * data.scale + data.centre))


def _tip_draws(run: StoredRun, data: Observations, most: int) -> Iterator[tuple[Array, Array]]:
    """Up to `most` records, each with the tip values of its draw."""
    each = max(most // run.draws.n_chains, 1)
    for records, snapshots in zip(run.draws.records, run.snapshots, strict=True):
        if len(snapshots):
            for snapshot in snapshots[:: -(-len(snapshots) // each)]:
                yield records[snapshot["draw"]], snapshot["tip_values"]
        else:
            yield from ((record, data.values) for record in records[:: -(-len(records) // each)])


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
