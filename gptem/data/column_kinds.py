"""What a column of numbers seems to be, from its name and its values."""

from collections.abc import Collection, Iterator, Sequence
from enum import Enum

import numpy as np

from gptem.arrays import Floats
from gptem.data.headings import names_a_label, names_a_sample_size, names_an_error
from gptem.data.wording import listing, quoted_list

_MOST_CODES, _LARGEST_COUNT, _SKEWED = 6, 1_000, 1.0


class Kind(Enum):
    """What a column seems to hold. Each value is the description that the user sees."""

    CONTINUOUS = "continuous"
    SKEWED = "continuous and skewed"
    COUNT = "whole numbers"
    SKEWED_COUNT = "whole numbers, and skewed"
    BINARY = "binary"
    CODED = "coded: a few whole numbers"
    IDENTIFIER = "an identifier"
    ERROR = "the error or spread of another column"
    SAMPLE_SIZE = "a sample size"
    CONSTANT = "does not vary"
    TEXT = "text"
    STATES = "text with a few states"
    NAMES = "the names of the taxa"
    UNREADABLE = "unreadable"


def kind_of(name: str, column: Floats, names: Collection[str]) -> Kind:
    """Guess what a column of numbers holds, from its name and its values.

    `column` must be in the order of the table's rows. `names` are the headings of all columns.
    """
    values = column[~np.isnan(column)]
    distinct = np.unique(values)
    if len(distinct) < 2:
        return Kind.CONSTANT
    if names_an_error(name, names):
        return Kind.ERROR
    is_whole = bool(np.all(distinct == distinct.round()))
    if is_whole and distinct[0] >= 0 and names_a_sample_size(name, names):
        return Kind.SAMPLE_SIZE
    is_unique = len(distinct) == len(values) > 4
    is_numbering = is_unique and np.ptp(values) == len(values) - 1 and np.all(np.diff(values) > 0)
    if is_whole and (is_numbering or names_a_label(name, is_unique)):
        return Kind.IDENTIFIER
    if is_whole and len(distinct) <= min(_MOST_CODES, len(values) / 2.5):
        if len(distinct) == 2:
            return Kind.BINARY
        if np.ptp(distinct) < 2 * len(distinct):
            return Kind.CODED
    is_count = is_whole and distinct[0] >= 0 and distinct[-1] <= _LARGEST_COUNT
    if distinct[0] > 0 and skewness(values) > max(_SKEWED, abs(skewness(np.log(values)))):
        return Kind.SKEWED_COUNT if is_count else Kind.SKEWED
    return Kind.COUNT if is_count else Kind.CONTINUOUS


def misuses(traits: Sequence[str], kinds: Sequence[Kind], were_chosen: bool) -> Iterator[str]:
    """Yield warnings about columns that are taken for measurements, but do not look like them."""

    def named(*wanted: Kind) -> list[str]:
        return [trait for trait, kind in zip(traits, kinds, strict=True) if kind in wanted]

    if found := named(Kind.BINARY):
        yield (
            f"{listing(found)}: only two values, which are taken for measurements. If they are "
            f"states, add --binary {quoted_list(found)}."
        )
    if found := named(Kind.CODED):
        yield (
            f"{listing(found)}: only a few whole numbers, which are taken for measurements. If "
            f"they are codes, add --ordinal {quoted_list(found)}, or --nominal if not in order."
        )
    if found := named(Kind.IDENTIFIER):
        yield (
            f"{listing(found)} seems to number the rows, but is taken for a trait. Choose the "
            "traits with --traits a,b,c."
        )
    if not were_chosen and (found := named(Kind.ERROR, Kind.SAMPLE_SIZE)):
        yield (
            f"{listing(found)}: taken for traits, though such columns say how well others were "
            "measured. Choose the traits with --traits a,b,c, and give their errors in a table "
            "for --standard-errors."
        )


def skewness(values: Floats) -> float:
    centred = values - values.mean()
    centred /= max(np.abs(centred).max(), np.finfo(float).tiny)
    return float(np.mean(centred**3) / max(np.mean(centred**2), np.finfo(float).eps) ** 1.5)
