"""Matching the names in one input to those in another, and saying what is left over."""

from collections.abc import Sequence

import attrs
import numpy as np

from gptem.arrays import Ints
from gptem.data import limits
from gptem.data.alignment import Alignment
from gptem.data.matching.names import NameIndex, in_canonical_order, near_misses, refuse_repeats
from gptem.data.tree import Tree
from gptem.data.wording import counted, excerpt, listing
from gptem.errors import InputError, warn


@attrs.frozen(eq=False)
class Match:
    """The result of matching names to taxa.

    Attributes:
        place: For each name, the index of its taxon, or −1 if it has none.
        strays: The names that match no taxon.
        unclaimed: The taxa that no name matches.
    """

    place: Ints
    strays: list[str]
    unclaimed: list[str]

    @classmethod
    def of(cls, names: Sequence[str], taxa: Sequence[str]) -> "Match":
        if tuple(names) == tuple(taxa):
            return cls(np.arange(len(taxa)), [], [])
        found = list(map(NameIndex(taxa).find, names))
        claimed = set(found)
        return cls(
            np.array([-1 if place is None else place for place in found], dtype=np.int64),
            list(dict.fromkeys(n for n, place in zip(names, found, strict=True) if place is None)),
            [taxon for place, taxon in enumerate(taxa) if place not in claimed],
        )

    def suggestions(self) -> str:
        """Return "did you mean" text for strays that look like misspelt unclaimed taxa, if any."""
        pairs = near_misses(self.strays, self.unclaimed)
        guesses = [f"{excerpt(stray)} (did you mean {excerpt(taxon)}?)" for stray, taxon in pairs]
        more = f" and {len(guesses) - 3:,} more" if len(guesses) > 3 else ""
        return ", ".join(guesses[:3]) + more


def align_taxa(
    trees: Sequence[Tree], tree_origin: str, alignment: Alignment | None, alignment_origin: str
) -> tuple[list[str], list[Tree], Alignment | None]:
    """Choose the taxa and their order, and return them with the trees and alignment so ordered."""
    if trees:
        names = trees[0].taxa
        refuse_repeats(names, tree_origin, "tip")
        trees = [_renamed(tree, names, tree_origin, n) for n, tree in enumerate(trees, 1)]
    if alignment:
        names = alignment.taxa
        refuse_repeats(names, alignment_origin, "sequence")
        if trees:
            names = _tips_of_sequences(names, alignment_origin, trees[0].taxa, tree_origin)
    origin = alignment_origin if alignment else tree_origin
    limits.TAXA.check(len(names), origin)
    if len(names) < 2:
        raise InputError(f"At least 2 taxa are needed, but {origin} has {len(names)}.")

    taxa = in_canonical_order(names)
    if alignment:
        limits.SITES.check(alignment.n_sites, origin)
        row = {name: place for place, name in enumerate(names)}
        alignment = Alignment(taxa, alignment.states[[row[taxon] for taxon in taxa]])
    return taxa, [tree.with_taxa(taxa) for tree in trees], alignment


def _renamed(tree: Tree, names: Sequence[str], origin: str, number: int) -> Tree:
    """Spell a tree's tips as the first tree of the sample does."""
    if set(tree.taxa) == set(names):
        return tree
    match = Match.of(tree.taxa, names)
    if match.strays or match.unclaimed or tree.n_tips != len(names):
        differing = listing(match.strays + match.unclaimed) or "letter case"
        raise InputError(
            f"All trees in {origin} need the same tips, but trees 1 and {number} "
            f"differ in {differing}."
        )
    return attrs.evolve(tree, taxa=[names[place] for place in match.place])


def _tips_of_sequences(
    names: Sequence[str], origin: str, tips: Sequence[str], tree_origin: str
) -> tuple[str, ...]:
    match = Match.of(names, tips)
    if match.strays:
        raise InputError(
            f"A start tree needs a tip for each sequence of {origin}, but {tree_origin} lacks "
            f"{listing(match.strays)}. Correct the names, or leave out --tree. "
            f"{match.suggestions()}".strip()
        )
    if match.unclaimed:
        warn(
            f"Pruned from {tree_origin}: {counted(len(match.unclaimed), 'tip')} without a "
            f"sequence, {listing(match.unclaimed)}."
        )
    matched = tuple(tips[place] for place in match.place)
    refuse_repeats(matched, origin, "sequence")
    return matched
