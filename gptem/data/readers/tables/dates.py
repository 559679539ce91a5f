"""Sampling dates, as ages of the tips."""

import calendar
import math
from datetime import date

import numpy as np

from gptem.arrays import Floats
from gptem.data import limits
from gptem.data.matching.names import refuse_repeats
from gptem.data.matching.rows import RowMatcher
from gptem.data.readers.numbers import Cell, Notation, infer_notation
from gptem.data.readers.tables.raw_table import RawTable
from gptem.data.readers.tables.traits import find_taxon_column, row_names
from gptem.data.wording import excerpt, listing
from gptem.errors import InputError


def tip_ages(raw: RawTable, matcher: RowMatcher, decimal: str | None) -> Floats:
    """Return each taxon's time before the latest sample. Calendar dates give ages in years."""
    origin, taxa = raw.origin, matcher.taxa
    if len(raw.columns) != 2:
        raise InputError(f"{origin}: --dates takes two columns, the taxon and its date.")
    name_place = find_taxon_column(raw, None)
    names, cells = row_names(raw, name_place), raw.columns[1 - name_place]
    # Every taxon needs a date, so a misspelt name is caught below.
    match, _ = matcher.match(names, origin, ignore_unmatched=True)
    if match.unclaimed:
        raise InputError(
            f"{origin} has no date for {listing(match.unclaimed)}; --dates needs one for each "
            f"sequence. {match.suggestions()}".strip()
        )
    rows = np.flatnonzero(match.place >= 0).tolist()
    refuse_repeats([taxa[match.place[row]] for row in rows], origin, "row")

    notation = Notation(decimal, True) if decimal else infer_notation(cells, raw.separator, origin)
    times = np.empty(len(taxa))
    for row in rows:
        time = _time(cells[row], notation)
        if not abs(time) <= limits.LARGEST_NUMBER:
            raise InputError(
                f'{raw.place(row)} ({excerpt(names[row])}): "{excerpt(str(cells[row]))}" is not '
                "a date. Write a number such as 2019.5, or a day such as 2019-07-02."
            )
        times[match.place[row]] = time
    return times.max() - times


def _time(cell: Cell, notation: Notation) -> float:
    if (number := notation.read(cell)) is not None:
        return number
    try:
        day = date.fromisoformat(str(cell))
    except ValueError:
        return math.nan
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))
