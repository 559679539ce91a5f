"""A column of numbers, of which some may be only bounds."""

import math
import re
from collections.abc import Sequence

import numpy as np

from gptem.arrays import Floats
from gptem.data import limits
from gptem.data.details import BOUNDS, CellDetails, stand_ins
from gptem.data.readers.bounds import read_bounds
from gptem.data.readers.numbers import NOT_CALCULATED, Notation, is_number, is_word
from gptem.data.readers.tables.raw_table import RawTable
from gptem.data.wording import excerpt
from gptem.errors import InputError

_DASHED = re.compile(r"([0-9][0-9.,]*) ?(?:[-–—]|to) ?([0-9][0-9.,]*)")


def column_numbers(raw: RawTable, place: int, taxa: Sequence[str], notation: Notation) -> Floats:
    """Return a column's numbers, with NaN for missing ones, and refuse any other cell."""
    values, details = column_with_bounds(raw, place, taxa, notation)
    for row in np.flatnonzero(details.is_vague)[:1] if details else ():
        raise InputError(
            f"{cell_at(raw, place, row, taxa)} is a range, which only a measured trait can have. "
            "Give one number."
        )
    return values


def column_with_bounds(
    raw: RawTable, place: int, taxa: Sequence[str], notation: Notation
) -> tuple[Floats, CellDetails | None]:
    """Return a column's numbers, and its bounds if any cell is a range. That gets a stand-in."""
    cells = raw.columns[place]
    numbers = list(map(notation.read, cells))
    low = np.array(numbers, dtype=float)
    high = low.copy()
    for row in (row for row, number in enumerate(numbers) if number is None):
        if (ends := read_bounds(cells[row], notation)) is None:
            raise InputError(_bad_cell(raw, place, row, taxa))
        if ends[0] > ends[1]:
            raise InputError(f"{cell_at(raw, place, row, taxa)} is empty. Put the lower end first.")
        low[row], high[row] = ends
    sizes = np.fmax(
        np.where(low == -math.inf, 0, abs(low)), np.where(high == math.inf, 0, abs(high))
    )
    for row in np.flatnonzero(sizes > limits.LARGEST_NUMBER)[:1]:
        raise InputError(
            f"{cell_at(raw, place, row, taxa)} is too large to compute with. Rescale the trait, "
            "or write NA."
        )
    if not np.any(low < high):
        return low, None
    values = np.where(low < high, stand_ins(low, high), low)
    return values, CellDetails(raw.headings[place], BOUNDS, {"low": low, "high": high})


def cell_at(raw: RawTable, place: int, row: int, taxa: Sequence[str]) -> str:
    """Say where a cell is and what it holds, to begin a message."""
    trait, text = excerpt(raw.headings[place]) or place + 1, excerpt(str(raw.columns[place][row]))
    return f'{raw.place(row)} ({excerpt(taxa[row])}), column {trait}: "{text}"'


def _bad_cell(raw: RawTable, place: int, row: int, taxa: Sequence[str]) -> str:
    cells, cell = raw.columns[place], cell_at(raw, place, row, taxa)
    if str(cells[row]).endswith(NOT_CALCULATED):
        return f"{cell} has no result. Open the workbook in a spreadsheet program, and save it."
    notations = [Notation(mark, grouped=True) for mark in ".,"]
    if any(n.read(cells[row]) is not None or read_bounds(cells[row], n) for n in notations):
        return f"{cell} needs the table's decimal mark to be named: --decimal . or --decimal ,"
    if not any(map(is_number, cells)) and sum(map(is_word, cells)) > 1:
        return (
            f"{raw.origin}: the column {excerpt(raw.headings[place]) or place + 1} holds text, "
            f'such as "{excerpt(str(cells[row]))}". To use it as a trait, name it in --binary, '
            "--ordinal or --nominal; if the traits depend on it, in --covariates. Otherwise take "
            "it out of --traits."
        )
    if dashed := _DASHED.fullmatch(str(cells[row])[:100]):
        return f"{cell} is not a number. If it is a range, write {dashed[1]}..{dashed[2]}."
    return f"{cell} is not a number. Correct it, or declare it with --missing CODE."
