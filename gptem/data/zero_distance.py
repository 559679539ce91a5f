"""Rows that belong to one point of the tree, which a model without noise gives the same value."""

from collections.abc import Iterable, Iterator

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.data.observations import Observations
from gptem.data.tree_view import TreeView
from gptem.data.wording import excerpt
from gptem.errors import InputError


def without_copies(data: Observations, errors: Floats, trees: Iterable[TreeView]) -> Floats:
    """The values, with one exact value of each trait at each point. The others are blank.

    A second copy would make the likelihood infinite, and a different value would make it 0.
    The rows of one taxon always coincide; those of different taxa, where `trees` say so.
    """
    values = data.values.copy()
    for points in [*map(_points, trees)] or [np.arange(len(data.taxa))]:
        for rows in _groups(points[data.row_taxon]):
            for trait in range(len(data.traits)):
                exact = rows[(errors[rows, trait] == 0) & ~data.missing[rows, trait]]
                _refuse_conflict(data, exact, trait)
                values[exact[1:], trait] = np.nan
    return values


def twin_rows(data: Observations, trees: Iterable[TreeView]) -> list[tuple[int, int]]:
    """Pairs of rows with data, of different taxa that some tree has at distance 0."""
    rows = np.flatnonzero(~data.missing.all(axis=1))
    pairs: dict[tuple[int, int], None] = {}
    for tree in trees:
        for group in _groups(_points(tree)[data.row_taxon[rows]]):
            first, *others = rows[group].tolist()
            taxon = data.row_taxon[first]
            pairs |= {(first, row): None for row in others if data.row_taxon[row] != taxon}
    return list(pairs)


def twin_taxa(trees: Iterable[TreeView]) -> list[list[str]]:
    """The groups of taxa that some tree has at distance 0."""
    return [
        [tree.taxa[tip] for tip in group]
        for tree in trees
        for group in _groups(_points(tree)[: tree.n_tips])
    ]


def _points(tree: TreeView) -> Ints:
    """For each node, its oldest ancestor at distance 0."""
    point, below_root = np.arange(len(tree.parent)), tree.order[:-1]
    for node in below_root[tree.length[below_root] == 0][::-1]:
        point[node] = point[tree.parent[node]]
    return point


def _groups(row_point: Ints) -> Iterator[Ints]:
    rows = np.argsort(row_point, kind="stable")
    _, starts, counts = np.unique(row_point[rows], return_index=True, return_counts=True)
    for start, count in zip(starts[counts > 1], counts[counts > 1], strict=True):
        yield rows[start : start + count]


def _refuse_conflict(data: Observations, rows: Ints, trait: int) -> None:
    name, is_latent = data.owners[trait], data.is_latent[trait]
    others = data.cells(name, rows).others.values() if is_latent else ()
    values = np.column_stack([data.values[rows, trait], *map(np.nan_to_num, others)])
    for other in np.flatnonzero(np.any(values != values[:1], axis=1))[:1]:
        first, second = (excerpt(data.taxa[t]) for t in data.row_taxon[rows[[0, other]]])
        mend = "--residual diagonal" + " or --standard-errors" * (not is_latent)
        cells, states = data.table[name][rows[[0, other]]], data.states(name)
        a, b = (excerpt(states[int(x)]) if states else f"{x:.12g}" for x in cells)
        shown = "" if a == b or data.is_vague(name)[rows].any() else f" ({a} and {b})"
        raise InputError(
            f"{first} and {second} are at distance 0 in the tree, but differ in {name}{shown}, "
            f"which evolution alone cannot explain. Allow for noise with {mend}, or lengthen their "
            "branches."
        )
