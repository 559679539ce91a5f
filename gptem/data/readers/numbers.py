"""Numbers and missing values as people write them in tables."""

import math
import re
import unicodedata
from collections.abc import Iterable

import attrs

from gptem.errors import InputError

Cell = str | float

PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
MISSING_MARKS = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", "-", "."])

NOT_CALCULATED = " (not calculated)"
"""The suffix that marks a cell as a spreadsheet formula without a result."""
_SIGNS_AND_DIGITS = str.maketrans("−–—．＋－０１２３４５６７８９", "---.+-0123456789")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[, '][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[. '][0-9]{3})+(?:,[0-9]*)?"),
}
_DECIMAL_OR_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@attrs.frozen
class Notation:
    """One way to write numbers: a decimal mark, and further codes for a missing value.

    Thousands may be `grouped` only where the user has named the decimal mark.
    """

    decimal: str = attrs.field(default=".")
    grouped: bool = False
    missing: frozenset[Cell] = frozenset()

    @decimal.validator
    def _check_decimal(self, _: object, mark: str) -> None:
        if mark not in _GROUPED:
            raise InputError(f"--decimal takes . or , but not {mark}")

    def with_missing(self, codes: Iterable[object]) -> "Notation":
        """Return a copy that also reads `codes` as missing. A numeric code matches by value."""
        texts = [_plain(str(code).strip()) for code in codes]
        numbers = [Notation().read(text.replace(",", ".")) for text in texts]
        known: list[Cell] = [
            *map(str.lower, texts),
            *(number for number in numbers if number is not None),
        ]
        return attrs.evolve(self, missing=frozenset(known))

    def read(self, cell: Cell) -> float | None:
        """Return the cell's number, NaN if it is missing, and None if it is something else."""
        if isinstance(cell, str):
            text = _plain(cell).lower()
            if text in MISSING_MARKS or text in self.missing:
                return math.nan
            if self.grouped and _GROUPED[self.decimal].fullmatch(text):
                text = re.sub(rf"[^0-9{self.decimal}-]", "", text)
            if self.decimal == ",":
                if "." in text:
                    return None
                text = text.replace(",", ".")
            if not PLAIN_NUMBER.fullmatch(text):
                return None
            cell = float(text)
        return math.nan if cell in self.missing else cell


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number with either decimal mark."""
    if isinstance(cell, str):
        return PLAIN_NUMBER.fullmatch(_plain(cell).replace(",", ".")) is not None
    return True


def is_word(cell: Cell) -> bool:
    """Whether the cell is neither a number nor a mark for a missing one."""
    return not is_number(cell) and _plain(str(cell)).lower() not in MISSING_MARKS


def infer_notation(cells: Iterable[Cell], separator: str, origin: str) -> Notation:
    """Infer the decimal mark from a table's cells, or refuse if they are ambiguous."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    points = [text for text in texts if "." in text]
    commas = [text for text in texts if "," in text and is_number(text)]
    point = next(filter(is_number, points), None)
    mend = "Name the decimal mark with --decimal . or --decimal , and the other groups thousands."
    if point and commas:
        raise InputError(f"{origin} has both {point} and {commas[0]}. {mend}")
    # Spreadsheets separate cells with semicolons where the comma is the decimal mark.
    usual, unusual = (",", filter(is_number, points)) if separator == ";" else (".", iter(commas))
    example = next(unusual, None)
    if example is None:
        return Notation(usual)
    if all(map(_DECIMAL_OR_THOUSANDS.fullmatch, [example, *unusual])):
        raise InputError(f"{origin}: {example} may be a decimal or in the thousands. {mend}")
    return Notation("." if point else ",")


def _plain(text: str) -> str:
    if text.isascii():
        return text
    spaced = "".join(" " if unicodedata.category(c) == "Zs" else c for c in text)
    return spaced.translate(_SIGNS_AND_DIGITS)
