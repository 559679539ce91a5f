"""The table and the tree or sequences, read and matched by name, before any trait is chosen."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import attrs

from gptem.data.alignment import Alignment
from gptem.data.dataset import Source
from gptem.data.matching.rows import NameMatch, RowMatcher
from gptem.data.matching.taxa import Match, align_taxa
from gptem.data.readers.alignments.sources import read_alignment
from gptem.data.readers.files import File, opened
from gptem.data.readers.statements import commands, is_nexus
from gptem.data.readers.tables.arranging import arranged
from gptem.data.readers.tables.raw_table import RawTable
from gptem.data.readers.tables.sources import as_raw_table
from gptem.data.readers.tables.spreadsheet import is_workbook
from gptem.data.readers.tables.synonyms import read_synonyms
from gptem.data.readers.tables.traits import find_taxon_column, row_names
from gptem.data.readers.trees.sources import read_trees, tree_parts
from gptem.data.tree import Tree
from gptem.data.wording import counted, listing
from gptem.errors import InputError, note, warn


@attrs.frozen(eq=False)
class Inputs:
    """The table, trees and alignment of an analysis, matched by name.

    `match` gives the taxon of each row of `table`. The tips and the sequences are in the order of
    `matcher.taxa`.
    """

    table: RawTable
    row_names: Sequence[str]
    matcher: RowMatcher
    match: Match
    name_matches: Sequence[NameMatch]
    trees: Sequence[Tree]
    alignment: Alignment | None
    sources: Mapping[str, Source]


def read_inputs(
    traits: object,
    tree: object = None,
    alignment: object = None,
    *,
    taxa: Sequence[object] | None = None,
    taxon_column: str | None = None,
    columns: Sequence[str] | None = None,
    wanted: Collection[str] = (),
    synonyms: object = None,
    ignore_unmatched: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    keep_states: bool = False,
    **tree_options: Any,
) -> Inputs:
    """Read the table and the trees or alignment, and match their taxa by name.

    `wanted` lists all the columns that options name. `load_dataset` explains the other arguments.
    """
    traits, alignment, synonyms = map(opened, (traits, alignment, synonyms))
    if tree is None and alignment is None:
        tree = _tree_in_trait_file(traits, encoding)
    if tree is None and any(option is not None for option in tree_options.values()):
        raise InputError("--pick-tree, --burn-in and --branch-lengths need a --tree.")
    parts = [] if tree is None else tree_parts(tree)
    trees = (
        ()
        if tree is None
        else read_trees(parts, encoding=encoding, keep_states=keep_states, **tree_options)
    )
    renamed = {} if synonyms is None else read_synonyms(synonyms, encoding)
    tree_name = _name(parts[0] if len(parts) == 1 else None, "the tree")
    alignment_name = _name(alignment, "the alignment")

    def matched(known: Sequence[str]) -> tuple[RowMatcher, list[Tree], Alignment | None]:
        dna = None
        if alignment is not None:
            known = [*(trees[0].taxa if trees else ()), *renamed.values(), *known]
            dna = read_alignment(alignment, known_taxa=known, encoding=encoding)
        names, ordered, dna = align_taxa(trees, tree_name, dna, alignment_name)
        return RowMatcher(names, alignment_name if dna else tree_name, renamed), ordered, dna

    matcher, ordered_trees, sequences = matched(())
    options: dict[str, Any] = {"taxa": taxa, "encoding": encoding, "sheet": sheet}
    raw = as_raw_table(
        traits, "The trait table", traits=columns, count_taxa=matcher.count, **options
    )
    raw = arranged(raw, matcher, taxon_column, wanted)
    names = row_names(raw, find_taxon_column(raw, None))
    if not trees and Match.of(names, matcher.taxa).unclaimed:
        # The table may show where the names end in FASTA headers.
        matcher, ordered_trees, sequences = matched(names)
    match, record = matcher.match(names, raw.origin, ignore_unmatched=ignore_unmatched)
    if match.unclaimed:
        warn(
            f"{raw.origin} has no row for {counted(len(match.unclaimed), 'taxon', 'taxa')} of "
            f"{matcher.other}, whose traits count as missing: {listing(match.unclaimed)}."
        )
    numbered = {"tree" if n == 1 else f"tree_{n}": part for n, part in enumerate(parts, 1)}
    sources = sources_of(traits=traits, alignment=alignment, synonyms=synonyms, **numbered)
    return Inputs(raw, names, matcher, match, record, ordered_trees, sequences, sources)


def _tree_in_trait_file(traits: object, encoding: str | None) -> File:
    """Return the file of traits if it is a NEXUS file that also holds trees, or else refuse."""
    if isinstance(traits, File) and not is_workbook(traits):
        text = traits.text(encoding)
        if is_nexus(text) and any(c.block == "trees" for c in commands(text, traits.name)):
            note(f"{traits.name} holds the tree too.")
            return traits
    raise InputError("Give a tree (--tree), or an alignment to estimate one (--alignment).")


def _name(source: object, otherwise: str) -> str:
    return source.name if isinstance(source, File) else otherwise


def sources_of(**inputs: object) -> dict[str, Source]:
    return {role: file.source for role, file in inputs.items() if isinstance(file, File)}
