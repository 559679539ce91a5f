"""Reading a table of standard errors, and matching its cells to the table of traits."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from gptem.arrays import Floats
from gptem.data.matching.names import NameIndex, normalize
from gptem.data.matching.rows import RowMatcher
from gptem.data.matching.taxa import Match
from gptem.data.readers.tables.raw_table import RawTable
from gptem.data.readers.tables.traits import find_taxon_column, to_table
from gptem.data.table import TraitTable
from gptem.data.wording import counted, excerpt, listing
from gptem.errors import InputError


def errors_table(
    raw: RawTable,
    traits: Sequence[str],
    all_headings: Sequence[str],
    taxon_column: str | None,
    missing: Sequence[str],
    decimal: str | None,
) -> TraitTable:
    """Read the standard errors of `traits`.

    Columns named after other columns of the trait table are ignored, and any others are refused.
    """
    if taxon_column is not None and str(taxon_column) not in NameIndex(raw.headings):
        taxon_column = None
    name_place = find_taxon_column(raw, taxon_column)
    headings = [name for place, name in enumerate(raw.headings) if name and place != name_place]
    known, used = NameIndex(all_headings), NameIndex(traits)
    chosen = [name for name in headings if name in used]
    if not chosen or not all(name in known for name in headings):
        raise InputError(
            f"{raw.origin}: the columns of --standard-errors must be named after the traits "
            f"({listing(traits)}), not {listing(name for name in headings if name not in used)}."
        )
    table = to_table(raw, taxon_column, chosen, missing, decimal)
    table.require_plain(raw.origin)
    for row, trait in np.argwhere(table.values < 0)[:1]:
        raise InputError(
            f"{raw.place(row)}: the standard error of {table.traits[trait]} for "
            f"{excerpt(table.taxa[row])} is negative ({table.values[row, trait]:g}). "
            "Correct it, or declare it with --missing CODE."
        )
    return table


def errors_by_cell(
    errors: TraitTable, origin: str, table: TraitTable, *, ignore_unmatched: bool
) -> Floats:
    """Return a standard error for each cell of `table`; 0 where there is none."""
    keys = [normalize(name) for name in table.taxa]
    taxa = list(dict(zip(keys, table.taxa, strict=True)).values())
    matcher = RowMatcher(taxa, "the trait table")
    match, _ = matcher.match(errors.taxa, origin, ignore_unmatched=ignore_unmatched)
    given = _rows_by_key(match.place.tolist())
    targets, sources = [], []
    for taxon, rows in enumerate(_rows_by_key(keys).values()):
        own = given.get(taxon, [])
        if len(own) not in (0, 1, len(rows)):
            raise InputError(
                f"{origin} has {len(own)} rows for {excerpt(taxa[taxon])}, but the trait table "
                f"has {counted(len(rows), 'row')}. Give one row for each, or one for all."
            )
        if own:
            targets += rows
            sources += own * (len(rows) // len(own))
    result = np.zeros_like(table.values)
    columns = Match.of(errors.traits, table.traits).place
    result[np.ix_(np.array(targets), columns)] = errors.values[sources]
    return np.where(np.isnan(table.values) | np.isnan(result), 0, result)


def _rows_by_key(keys: Iterable[object]) -> dict[object, list[int]]:
    rows = defaultdict(list)
    for row, key in enumerate(keys):
        rows[key].append(row)
    return rows
