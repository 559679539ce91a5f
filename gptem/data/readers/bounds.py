"""Cells that give a range of values, such as <0.7, ≥12 or 3..5."""

import math
import re

from gptem.data.readers.numbers import Cell, Notation

_BELOW, _ABOVE = "<=|=<|[<≤≦⩽＜]", ">=|=>|[>≥≧⩾＞]"
# A spreadsheet needs an apostrophe before a leading minus. Three dots could be split in two ways.
_RANGE = re.compile(
    rf"(?:{_BELOW})(?P<below>.+)|(?:{_ABOVE})(?P<above>.+)|'?(?P<low>.*?[^.])\.\.(?P<high>[^.].*)"
)
_LONGEST = 100


def read_bounds(cell: Cell, notation: Notation) -> tuple[float, float] | None:
    """Return the ends of a cell's range, of which one may be infinite; None if it is no range."""
    if not (isinstance(cell, str) and len(cell) <= _LONGEST and (found := _RANGE.fullmatch(cell))):
        return None
    # A code for a missing value is an ordinary number here.
    plain = Notation(notation.decimal, notation.grouped)
    texts = found["above"] or found["low"], found["below"] or found["high"]
    ends = [None if text is None else plain.read(text.strip()) for text in texts]
    if any(
        text and (end is None or not math.isfinite(end))
        for text, end in zip(texts, ends, strict=True)
    ):
        return None
    low, high = ends
    return -math.inf if low is None else low, math.inf if high is None else high
