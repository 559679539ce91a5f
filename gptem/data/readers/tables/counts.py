"""Columns of counts, with the exposures or the trials that belong to them."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from gptem.arrays import Bools, Floats
from gptem.data.details import COUNT, PROPORTION, CellDetails
from gptem.data.matching.names import NameIndex
from gptem.data.readers.numbers import Notation
from gptem.data.readers.tables.measurements import cell_at, column_numbers
from gptem.data.readers.tables.raw_table import RawTable
from gptem.data.readers.tables.traits import find_columns
from gptem.data.wording import excerpt, listing, quoted
from gptem.errors import InputError, warn
from gptem.setting_fields import as_texts

_FLAGS = {COUNT: "--counts", PROPORTION: "--proportion"}
_LARGEST = 1e12  # beyond this, rounding would swamp the likelihood


@attrs.frozen
class CountColumn:
    """The place of a column of counts or cases, and that of its exposures or trials if any."""

    kind: str
    place: int
    size_place: int | None


def named_pairs(kind: str, option: object, headings: Sequence[str] = ()) -> list[tuple[str, str]]:
    """The traits that `--counts` or `--proportion` names, each with its other column or ""."""
    if isinstance(option, Mapping):
        pairs = [(str(name), "" if size is None else str(size)) for name, size in option.items()]
    else:
        whole = NameIndex(headings)  # a heading may itself hold an equals sign
        pairs = [(x, "") if x in whole else x.partition("=")[::2] for x in as_texts(option)]
    for name, _ in (pair for pair in pairs if kind == PROPORTION and not pair[1]):
        raise InputError(
            f"--proportion needs the column of trials too, as in --proportion "
            f"{quoted(name + '=trials')}. The trait's own column must hold the numbers of cases."
        )
    return pairs


def count_columns(raw: RawTable, counts: object, proportion: object) -> list[CountColumn]:
    """Find the columns that the two options name."""
    found = []
    for kind, option in ((COUNT, counts), (PROPORTION, proportion)):
        for pair in named_pairs(kind, option, raw.headings):
            names = [pair[0], *filter(None, pair[1:])]
            place, *size = find_columns(names, raw.headings, raw.origin, _FLAGS[kind])
            found.append(CountColumn(kind, place, size[0] if size else None))
    taken = [*(c.place for c in found), *{c.size_place for c in found} - {None}, raw.taxon_column]
    for place in (place for place in taken if place is not None and taken.count(place) > 1):
        raise InputError(
            f"--counts and --proportion name {excerpt(raw.headings[place])}, which already has "
            "another use. A column can be only one of a count, an exposure and the taxa's names."
        )
    return found


def read_sizes(
    raw: RawTable, column: CountColumn, taxa: Sequence[str], notation: Notation, used: Bools
) -> CellDetails:
    """Check the counts of the `used` rows, and return their exposures or trials.

    Only a count of 0 may lack one. Its size is then NaN, and the caller must blank it.
    """
    flag, is_proportion = _FLAGS[column.kind], column.kind == PROPORTION
    counts = column_numbers(raw, column.place, taxa, notation)
    seen, name = used & ~np.isnan(counts), raw.headings[column.place]

    def refuse(is_wrong: Bools, place: int, fault: str) -> None:
        for row in np.flatnonzero(seen & is_wrong)[:1]:
            raise InputError(f"{cell_at(raw, place, row, taxa)} {fault}")

    refuse(counts < 0, column.place, "is negative. Correct it, or declare it with --missing CODE.")
    refuse(
        ~_is_whole(counts),
        column.place,
        f"is not a whole number. {flag} needs what was counted, not a mean, a rate or a share.",
    )
    refuse(counts > _LARGEST, column.place, f"is so large as to be exact. Use --log, not {flag}.")
    if (place := column.size_place) is None:
        return CellDetails(name, column.kind, {"size": np.ones(len(counts))})

    sizes = column_numbers(raw, place, taxa, notation)
    what = "number of trials" if is_proportion else "exposure"
    mend = f"Give it, or blank this row's {excerpt(name)}."
    refuse(
        np.isnan(sizes) & (counts > 0), place, f"is missing, but a count needs its {what}. {mend}"
    )
    if unsought := np.flatnonzero(seen & np.isnan(sizes)).tolist():
        warn(
            f"{raw.origin}: {excerpt(name)} is 0 where {excerpt(raw.headings[place])} is missing, "
            f"for {listing(taxa[row] for row in unsought)}. Such a 0 says nothing, so it counts as "
            f"missing. To use it, give its {what}."
        )
        seen[unsought] = False
    refuse(sizes <= 0, place, f"cannot be the {what} of a count, which must be above 0. {mend}")
    is_valid = sizes > 0
    if is_proportion:
        is_valid &= _is_whole(sizes) & (sizes <= _LARGEST)
        refuse(~is_valid, place, "is not a whole number of trials, up to 10¹². Correct it.")
        trials = excerpt(raw.headings[place])
        refuse(counts > sizes, column.place, f"is more than its {trials}. Correct one of the two.")
    sizes = np.where(is_valid, sizes, np.nan)
    return CellDetails(name, column.kind, {"size": sizes}, raw.headings[place])


def _is_whole(values: Floats) -> Bools:
    return values == np.round(values)
