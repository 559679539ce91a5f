"""A data set in words."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gptem.data.tree import Tree
from gptem.data.wording import counted, excerpt, listing

if TYPE_CHECKING:
    from gptem.data.dataset import Dataset


def describe(dataset: "Dataset") -> str:
    lines = [*_taxa(dataset), *_traits(dataset), *_trees(dataset.trees)]
    if alignment := dataset.alignment:
        sites, patterns = alignment.n_sites, alignment.n_patterns
        lines.append(f"Alignment: {counted(sites, 'site')}, {counted(patterns, 'pattern')}")
    if dataset.tip_ages is not None:
        lines.append(f"Dates: tips span {dataset.tip_ages.max():.6g} units of time")
    return "\n".join(lines)


def _taxa(dataset: "Dataset") -> Iterator[str]:
    yield f"Taxa: {len(dataset.taxa):,}"
    taxa = np.array(dataset.taxa, dtype=object)
    measured = dataset.row_taxon[~np.isnan(dataset.values).all(axis=1)]
    if unmeasured := list(np.delete(taxa, measured)):
        yield f"  {len(unmeasured):,} without any trait value: {listing(unmeasured)}"
    if repeated := list(taxa[np.bincount(dataset.row_taxon, minlength=len(taxa)) > 1]):
        yield f"  {len(repeated):,} with repeated rows: {listing(repeated)}"


def _traits(dataset: "Dataset") -> Iterator[str]:
    missing = np.isnan(dataset.values)
    absent_rows = len(dataset.taxa) - len(np.unique(dataset.row_taxon))
    n_missing = missing.sum() + absent_rows * len(dataset.traits)
    share = n_missing / (n_missing + (~missing).sum())
    yield f"Traits: {len(dataset.traits):,}, with {share:.1%} of values missing"
    names = [excerpt(trait) for trait in dataset.traits]
    width, digits = max(map(len, names)), len(f"{len(missing):,}")
    for name, column in zip(names, dataset.values.T, strict=True):
        seen = column[~np.isnan(column)]
        span = f", from {seen.min():.6g} to {seen.max():.6g}" if len(seen) else ""
        yield f"  {name:<{width}}  {len(seen):>{digits},} observed{span}"
    if dataset.standard_errors is not None:
        n_inexact = int(np.count_nonzero(dataset.standard_errors))
        yield f"Standard errors: for {counted(n_inexact, 'value')}"


def _trees(trees: Sequence[Tree]) -> Iterator[str]:
    if not trees:
        return
    ultrametric = sum(tree.is_ultrametric for tree in trees)
    shape = {0: "not ultrametric", len(trees): "ultrametric"}
    yield f"Trees: {len(trees):,}, {shape.get(ultrametric, f'{ultrametric:,} ultrametric')}"
    facts = {
        "mean root-to-tip distance": [tree.mean_depth for tree in trees],
        "total length": [tree.total_length for tree in trees],
        "branches of length 0": [np.sum(tree.length[:-1] == 0) for tree in trees],
        "polytomies": [np.sum(np.bincount(tree.parent[:-1]) > 2) for tree in trees],
    }
    for fact, values in facts.items():
        ends = dict.fromkeys(f"{end:,.6g}" for end in (min(values), max(values)))
        yield f"  {fact}: {' to '.join(ends)}"
