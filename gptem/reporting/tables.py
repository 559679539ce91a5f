"""The pieces that the printed tables share."""

from collections.abc import Mapping, Sequence
from typing import Any

from gptem.core.text import format_table
from gptem.data.wording import excerpt

MOST_ROWS = 25


def probability_text(probability: float) -> str:
    """Two decimals, without rounding an estimate to certainty."""
    return (
        "> 0.99" if probability > 0.99 else "< 0.01" if probability < 0.01 else f"{probability:.2f}"
    )


def pair_text(row: Mapping[str, Any], dash: str = "--") -> str:
    """The two traits of a row, and its group if it has one."""
    where = f" in {excerpt(row['group'])}" if "group" in row else ""
    return f"{excerpt(row['trait_a'])} {dash} {excerpt(row['trait_b'])}{where}"


def first_rows(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table of as many rows as a summary shows, and a count of the others."""
    return format_table(header, rows[:MOST_ROWS]) + _the_rest(len(rows) - MOST_ROWS)


def first_lines(lines: Sequence[str], most: int) -> str:
    return "\n".join(lines[:most]) + _the_rest(len(lines) - most)


def _the_rest(count: int) -> str:
    return f"\nand {count:,} more" * (count > 0)
