"""Bringing a table into the usual shape, a row for each taxon, with the taxa's names as a guide."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import permutations

import attrs

from gptem.data.matching.names import NameIndex, fold
from gptem.data.matching.rows import RowMatcher
from gptem.data.offers import is_taken
from gptem.data.readers.numbers import Cell, is_number, is_word
from gptem.data.readers.tables.raw_table import RawTable, as_name
from gptem.data.readers.tables.states import refuse_lookalikes
from gptem.data.readers.tables.traits import find_columns, find_taxon_column
from gptem.data.wording import excerpt, listing, quoted
from gptem.errors import InputError, note, warn
from gptem.setting_fields import names

_MOST_PAIRED = 12  # at most this many columns of words are searched for genus and epithet
_KEYS = {"trait", "trait name", "traitname", "variable", "character", "measurement", "name", "key"}
_VALUES = {"value", "trait value", "traitvalue", "stdvalue"}


def arranged(
    raw: RawTable, matcher: RowMatcher, taxon_column: str | None, wanted: Collection[str]
) -> RawTable:
    """Return the table with a row for each taxon, and with its `taxon_column` chosen.

    `wanted` lists the columns that options name. If the table has one of them, it is not taken for
    a long table, which has a row for each value.
    """
    raw = (
        _with_found_names(raw, matcher)
        if taxon_column is None
        else _with_given_names(raw, matcher, taxon_column)
    )
    headings = NameIndex(raw.headings)
    return raw if any(name in headings for name in wanted) else _long_to_wide(raw)


def _with_given_names(raw: RawTable, matcher: RowMatcher, option: str) -> RawTable:
    """Take the taxa's names from the column or columns that `--taxon-column` gives."""
    parts = [str(option)] if str(option) in NameIndex(raw.headings) else names(str(option))
    places = find_columns(parts or [str(option)], raw.headings, raw.origin, "--taxon-column")
    raw = _joined(raw, places) if places[1:] else attrs.evolve(raw, taxon_column=places[0])
    if not matcher.count(_texts(raw.columns[find_taxon_column(raw, None)])):
        counts = _counts(raw, matcher)
        if counts[best := max(counts, key=counts.__getitem__)]:
            raise InputError(
                f"{raw.origin}: no name in {excerpt(str(option))} is in {matcher.other}. Those in "
                f"column {best + 1} are: leave out --taxon-column."
            )
    return raw


def _with_found_names(raw: RawTable, matcher: RowMatcher) -> RawTable:
    """Find the taxa's names: in one column, in two columns together, or in the headings."""
    usual = raw.taxon_column
    found = 0 if usual is None else matcher.count(_texts(raw.columns[usual]))
    if found == len(matcher.taxa):
        return raw
    counts = _counts(raw, matcher)
    best = max(counts, key=counts.__getitem__)
    enough = min(len(matcher.taxa), len(raw.lines)) / 2
    if matcher.count(raw.headings) > max(counts[best], 1):
        note(f"{raw.origin} has a column for each taxon, so its rows are read as the traits.")
        return _transposed(raw, matcher)
    if counts[best] < enough and (pair := _genus_and_epithet(raw, matcher, counts[best])):
        note(f"{raw.origin}: the names are {listing(raw.headings[k] for k in pair)} together.")
        return _joined(raw, pair)
    heading = raw.headings[best]
    if counts[best] > 2 * found:
        column = excerpt(heading) or f"column {best + 1}"
        note(f"{raw.origin}: the names are taken from {column}, which matches {matcher.other}.")
        return attrs.evolve(raw, taxon_column=best)
    if counts[best] > found and heading:
        question = (
            f"Should the names come from it? It matches {counts[best]:,} taxa, not {found:,}."
        )
        if is_taken("taxon_column", heading, question):
            return attrs.evolve(raw, taxon_column=best)
        warn(
            f"{raw.origin}: {excerpt(heading)} names {counts[best]:,} taxa of {matcher.other}, and "
            f"the column in use only {found:,}. To use it, say --taxon-column {quoted(heading)}."
        )
    return raw


def _texts(cells: Sequence[Cell]) -> list[str]:
    return [cell if isinstance(cell, str) else as_name(cell, "") for cell in dict.fromkeys(cells)]


def _counts(raw: RawTable, matcher: RowMatcher) -> dict[int, int]:
    """Count the taxa that each column names.

    A column of numbers gets 0 unless it is already the taxon column, because numbers may equal the
    names of tips by chance.
    """
    return {
        place: matcher.count(_texts(cells))
        if place == raw.taxon_column or any(map(is_word, cells[:100]))
        else 0
        for place, cells in enumerate(raw.columns)
    }


def _genus_and_epithet(raw: RawTable, matcher: RowMatcher, to_beat: int) -> Sequence[int]:
    worded = [k for k, cells in enumerate(raw.columns) if any(map(is_word, cells[:100]))]
    genera = {fold(taxon).partition(" ")[0] for taxon in matcher.taxa}
    has_genera = {k for k in worded if not genera.isdisjoint(map(fold, _texts(raw.columns[k])))}
    pairs = (pair for pair in permutations(worded[:_MOST_PAIRED], 2) if pair[0] in has_genera)
    counts = {pair: matcher.count(_texts(_together(raw, pair))) for pair in pairs}
    best = max(counts, key=counts.__getitem__, default=None)
    return best if best and counts[best] > to_beat else ()


def _together(raw: RawTable, places: Sequence[int]) -> list[Cell]:
    rows = zip(*(raw.columns[place] for place in places), strict=True)
    return [" ".join(as_name(cell, raw.origin) for cell in row).strip() for row in rows]


def _joined(raw: RawTable, places: Sequence[int]) -> RawTable:
    others = [place for place in range(len(raw.headings)) if place not in places]
    return attrs.evolve(
        raw,
        headings=[" ".join(raw.headings[k] for k in places), *(raw.headings[k] for k in others)],
        columns=[_together(raw, places), *(raw.columns[k] for k in others)],
        taxon_column=0,
    )


def _transposed(raw: RawTable, matcher: RowMatcher) -> RawTable:
    """Turn a table with a column for each taxon into one with a row for each taxon.

    Of the columns of words whose heading is no taxon, the first names the traits. The others are
    taken for remarks and dropped.
    """
    places = range(len(raw.headings))
    worded = [k for k in places if all(map(is_word, raw.columns[k]))]
    others = [k for k in (*worded, 0) if not matcher.count([raw.headings[k]])]
    traits = [f"trait{k}" for k, _ in enumerate(raw.lines, 1)]
    if others:
        traits = [as_name(cell, raw.origin) for cell in raw.columns[others[0]]]
    kept = [k for k in places if k not in (*others[:1], *(k for k in others if k in worded))]
    columns = [[raw.headings[k] for k in kept], *zip(*(raw.columns[k] for k in kept), strict=True)]
    numbers = [k + 1 for k in kept]
    return RawTable(raw.origin, ["taxon", *traits], columns, numbers, "column", raw.separator, 0)


def _long_to_wide(raw: RawTable) -> RawTable:
    """Turn a long table, with a row for each value, into one with a column for each trait.

    A taxon's second value of a trait gets a row of its own. Other tables are returned unchanged.
    """
    name_place = find_taxon_column(raw, None)
    if (places := _key_and_value(raw, name_place)) is None:
        return raw
    taxa, cells, values = (raw.columns[place] for place in (name_place, *places))
    keys = [unicodedata.normalize("NFC", as_name(key, raw.origin)) for key in cells]
    refuse_lookalikes(set(keys), raw.headings[places[0]], "trait", raw.origin)
    if "" in keys:
        raise InputError(f"{raw.place(keys.index(''))} names no trait. Fill it in, or remove it.")
    traits = {key: k for k, key in enumerate(dict.fromkeys(keys), 1)}
    rows: dict[tuple[Cell, int], list[Cell]] = {}
    lines, seen = [], Counter[tuple[Cell, Cell]]()
    for line, taxon, key, value in zip(raw.lines, taxa, keys, values, strict=True):
        row = taxon, line if seen[taxon, key] else 0
        seen[taxon, key] += 1
        if row not in rows:
            rows[row] = [taxon, *[""] * len(traits)]
            lines.append(line)
        rows[row][traits[key]] = value
    key, value = (excerpt(raw.headings[place]) for place in places)
    rest = listing(h for k, h in enumerate(raw.headings) if h and k not in (name_place, *places))
    note(
        f"{raw.origin} has a row for each value: {key} names the trait, and {value} holds it."
        + f" Left out: {rest}." * bool(rest)
    )
    headings = [raw.headings[name_place], *traits]
    columns = list(zip(*rows.values(), strict=True))
    return RawTable(raw.origin, headings, columns, lines, f"from {raw.unit}", raw.separator, 0)


def _key_and_value(raw: RawTable, name_place: int) -> tuple[int, int] | None:
    """Return a long table's columns of trait names and of values, or None for other tables."""
    taxa, others = raw.columns[name_place], [k for k in range(len(raw.columns)) if k != name_place]
    if 1.5 * len(set(taxa)) > len(taxa):
        return None
    labels = {k: set(raw.columns[k]) - {""} for k in others}
    keys = [k for k in others if len(labels[k]) > 1 and all(map(is_word, labels[k]))]
    values = [k for k in others if fold(raw.headings[k]) in _VALUES]
    named = [k for k in keys if fold(raw.headings[k]) in _KEYS]
    if len(named) == len(values) == 1:
        return named[0], values[0]
    # Without such headings, a table counts as long only if it could not be analysed as it stands.
    values = [k for k in others if 2 * sum(map(is_number, raw.columns[k])) > len(taxa)]
    keys = [k for k in keys if len(set(zip(taxa, raw.columns[k], strict=True))) > 0.9 * len(taxa)]
    keys = named if len(named) == 1 else keys
    return (keys[0], values[0]) if len(keys) == len(values) == 1 else None
