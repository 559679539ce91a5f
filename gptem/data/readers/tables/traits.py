"""From raw cells to taxon names and trait values."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from gptem.arrays import Bools
from gptem.data import limits
from gptem.data.details import CellDetails
from gptem.data.discrete import DiscreteTrait
from gptem.data.matching.names import NameIndex, near_misses, refuse_repeats
from gptem.data.readers.numbers import (
    Cell,
    Notation,
    infer_notation,
    is_number,
    is_word,
)
from gptem.data.readers.tables.measurements import column_with_bounds
from gptem.data.readers.tables.raw_table import RawTable, as_name
from gptem.data.readers.tables.sources import as_raw_table
from gptem.data.readers.tables.states import StateReader
from gptem.data.readers.tables.text_columns import is_text, note_left_out
from gptem.data.table import TraitTable
from gptem.data.wording import excerpt, listing
from gptem.errors import InputError
from gptem.setting_fields import as_texts


def read_traits(
    source: object,
    *,
    taxa: Sequence[object] | None = None,
    taxon_column: str | None = None,
    columns: Sequence[str] | None = None,
    missing: Iterable[str | float] | str | float = (),
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> TraitTable:
    """Read a table of traits, with a row for each taxon.

    Args:
        source: The path of a text, Excel or NEXUS file, a data frame, a mapping from taxa to
            values, or a 2-D array.
        taxa: The names of the rows, if `source` is an array.
        taxon_column: The column that names the taxa, if it is not found by itself.
        columns: The traits to read, or their names if the table has none.
        missing: Codes for a missing value, besides the usual ones such as NA.
        decimal: The decimal mark, "." or ",". Naming it allows grouped thousands.
        sheet: The name of the sheet to read, if `source` is a workbook.
        encoding: The encoding of a file that is not Unicode, such as "cp1252".
    """
    columns = None if columns is None else as_texts(columns)
    raw = as_raw_table(
        source, "The trait table", taxa=taxa, traits=columns, encoding=encoding, sheet=sheet
    )
    return to_table(raw, taxon_column, columns, as_texts(missing), decimal)


def to_table(
    raw: RawTable,
    taxon_column: str | None,
    columns: Sequence[str] | None,
    missing: Sequence[str],
    decimal: str | None,
    besides: Sequence[int] = (),
    declared: Sequence[DiscreteTrait] = (),
    used: Bools | None = None,
    counted: Sequence[int] = (),
) -> TraitTable:
    """Convert the cells of `raw` into a table of taxa and trait values.

    Args:
        besides: Columns that are not traits, but share the traits' decimal mark.
        declared: Discrete traits, which are included even if `columns` does not name them.
        used: The rows from which the states of discrete traits are taken. By default, all rows.
        counted: Columns of counts, which are included too, and are never taken for states.
    """
    name_place = find_taxon_column(raw, taxon_column)
    asked = _declared_columns(raw, declared, name_place, besides)
    discrete = {
        raw.headings.index(t.name): t for t in raw.discrete if t.name in raw.headings
    } | asked
    discrete = {place: trait for place, trait in discrete.items() if place not in counted}
    chosen = dict.fromkeys([*trait_columns(raw, name_place, columns), *asked, *counted])
    places = [place for place in chosen if place not in besides]
    if columns is None:
        unasked = (place for place in places if place not in (*discrete, *counted))
        if text := [k for k in unasked if is_text(raw.headings[k], raw.columns[k], missing)]:
            note_left_out(raw, text, missing)
            places = [place for place in places if place not in text]
    traits = [raw.headings[place] for place in places]
    limits.TRAITS.check(len(traits), raw.origin)
    refuse_repeats(traits, raw.origin, "column")
    numeric = [place for place in places if place not in discrete]
    if len(numeric) > 1 and all(_has_unit_row(raw.columns[place], missing) for place in numeric):
        raise InputError(
            f"{raw.place(0)} has text in place of numbers. Keep one row of column names, and "
            "no row of units. If the text marks missing values, declare it with --missing CODE."
        )
    taxa = row_names(raw, name_place)
    notation = notation_of(raw, [*numeric, *besides], missing, decimal)
    states = StateReader(raw, notation, taxa, np.ones(len(taxa), bool) if used is None else used)
    values = np.empty((len(taxa), len(places)))
    details: list[CellDetails] = []
    for trait, place in enumerate(places):
        if place in discrete:
            discrete[place], values[:, trait], more = states.read(place, discrete[place])
        else:
            values[:, trait], more = column_with_bounds(raw, place, taxa, notation)
        details += filter(None, [more])
    for place in places:
        if not raw.headings[place]:
            raise InputError(
                f"{raw.origin}: column {place + 1} has values but no name. "
                "Name it, or choose the traits with --traits a,b,c."
            )
    return TraitTable(taxa, traits, values, [discrete[k] for k in places if k in discrete], details)


def _declared_columns(
    raw: RawTable, declared: Sequence[DiscreteTrait], name_place: int, covariates: Sequence[int]
) -> dict[int, DiscreteTrait]:
    found: dict[int, DiscreteTrait] = {}
    orders = {trait.name: trait.states for trait in raw.discrete if trait.kind != "nominal"}
    for trait in declared:
        (place,) = find_columns([trait.name], raw.headings, raw.origin, f"--{trait.kind}")
        name = raw.headings[place]
        uses = {k: f"is {other.kind}" for k, other in found.items()}
        uses |= dict.fromkeys(covariates, "is a covariate or an exposure") | {
            name_place: "names the taxa"
        }
        if place in uses:
            raise InputError(f"--{trait.kind} names {excerpt(name)}, which already {uses[place]}.")
        order = trait.states or (orders.get(name, ()) if trait.kind == "ordinal" else ())
        found[place] = DiscreteTrait(name, trait.kind, order)
    return found


def notation_of(
    raw: RawTable, places: Sequence[int], missing: Sequence[str], decimal: str | None
) -> Notation:
    """Return the notation of the numbers in these columns, inferred unless `decimal` is given."""
    if decimal is not None:
        return Notation(decimal, grouped=True).with_missing(missing)
    # A code such as -999.0 says nothing about how the measurements are written.
    cells = chain.from_iterable(raw.columns[place] for place in places)
    measured = (cell for cell in cells if cell not in missing)
    return infer_notation(measured, raw.separator, raw.origin).with_missing(missing)


def find_taxon_column(raw: RawTable, name: str | None) -> int:
    if name is not None:
        return find_columns([str(name)], raw.headings, raw.origin, "--taxon-column")[0]
    if raw.taxon_column is None:
        raise InputError(
            f"{raw.origin} has neither an index nor a column of text to name its rows. "
            "Choose one with taxon_column=: taxa are matched by name, never by order."
        )
    return raw.taxon_column


def find_columns(
    names: Sequence[str], headings: Sequence[str], origin: str, option: str
) -> list[int]:
    """Return the place of each of the columns that an option names."""
    index = NameIndex(headings)
    places = []
    for name in names:
        place = index.find(name)
        if place is None:
            guesses = [f" Did you mean {guess}?" for _, guess in near_misses([name], headings)]
            raise InputError(
                f"{option} names {excerpt(name)}, but {origin} has only "
                f"{listing(filter(None, headings))}.{''.join(guesses)}"
            )
        if place in places:
            raise InputError(f"{option} names {excerpt(name)} twice.")
        refuse_repeats(
            [other for other in headings if index.find(other) == place], origin, "column"
        )
        places.append(place)
    return places


def row_names(raw: RawTable, place: int) -> list[str]:
    taxa = [as_name(cell, raw.origin) for cell in raw.columns[place]]
    if not all(taxa):
        raise InputError(
            f"{raw.place(taxa.index(''))} has no taxon name in column {place + 1}. "
            "Fill it in, or remove the row if it holds units or notes."
        )
    limits.TAXA.check(len(set(taxa)), raw.origin)
    return taxa


def trait_columns(raw: RawTable, name_place: int, columns: Sequence[str] | None) -> list[int]:
    if columns is None:
        places = [place for place in range(len(raw.headings)) if place != name_place]
        # R and pandas put row numbers first, in a column without a name.
        is_numbering = raw.headings[0] in ("", "Unnamed: 0") and name_place != 0
        return places[1:] if is_numbering else places
    places = find_columns(columns, raw.headings, raw.origin, "--traits")
    if name_place in places:
        raise InputError(
            f"{raw.origin}: {raw.headings[name_place]} is taken for the names of the taxa, so "
            "it cannot be a trait. Choose the names with --taxon-column."
        )
    return places


def _has_unit_row(cells: Sequence[Cell], missing: Sequence[str]) -> bool:
    notation = Notation().with_missing(missing)
    is_unit = notation.read(cells[0]) is None and any(map(str.isalpha, str(cells[0])))
    return is_unit and is_word(cells[0]) and any(map(is_number, cells))
