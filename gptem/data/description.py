"""The parts of a data set in words, a line at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.data.details import CellDetails
from gptem.data.discrete import DiscreteTrait
from gptem.data.tree import Tree
from gptem.data.wording import excerpt, listing


def describe_taxa(taxa: Sequence[str], values: Floats, row_taxon: Ints) -> Iterator[str]:
    yield f"Taxa: {len(taxa):,}"
    names = np.array(taxa, dtype=object)
    if unmeasured := list(np.delete(names, row_taxon[~np.isnan(values).all(axis=1)])):
        yield f"  {len(unmeasured):,} without any trait value: {listing(unmeasured)}"
    if repeated := list(names[np.bincount(row_taxon, minlength=len(names)) > 1]):
        yield f"  {len(repeated):,} with repeated rows: {listing(repeated)}"


def describe_traits(
    traits: Sequence[str],
    values: Floats,
    absent_rows: int,
    discrete: Sequence[DiscreteTrait],
    details: Sequence[CellDetails],
) -> Iterator[str]:
    missing = np.isnan(values)
    n_missing = missing.sum() + absent_rows * len(traits)
    share = n_missing / (n_missing + (~missing).sum())
    yield f"Traits: {len(traits):,}, with {share:.1%} of values missing"
    names = [excerpt(trait) for trait in traits]
    width, digits = max(map(len, names)), len(f"{len(missing):,}")
    kinds = {trait.name: f", {trait.describe()}" for trait in discrete}
    specials = {each.trait: f"; {each.describe()}" for each in details}
    for trait, name, column in zip(traits, names, values.T, strict=True):
        seen = column[~np.isnan(column)]
        span = f", from {seen.min():.6g} to {seen.max():.6g}" if len(seen) else ""
        facts = kinds.get(trait, span) + specials.get(trait, "")
        yield f"  {name:<{width}}  {len(seen):>{digits},} observed{facts}"


def describe_trees(trees: Sequence[Tree]) -> Iterator[str]:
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
