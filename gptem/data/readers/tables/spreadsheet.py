"""Rows of cells from an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from typing import Any

from gptem.data import limits
from gptem.data.matching.names import NameIndex
from gptem.data.readers.files import File
from gptem.data.readers.numbers import NOT_CALCULATED, Cell, is_number
from gptem.data.readers.tables.raw_table import Row, as_cell
from gptem.data.wording import listing
from gptem.errors import InputError, warn


def is_workbook(file: File) -> bool:
    return file.content.startswith(b"PK\x03\x04")


def sheet_rows(file: File, sheet: str | None) -> list[Row]:
    """Read the named sheet, or else the first visible one with numbers in a table."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            rows = _read(file, sheet)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise almost anything in openpyxl
        raise InputError(
            f"{file.name} is not a readable .xlsx workbook ({error}). Save it as .xlsx or .csv."
        ) from error
    rows = [row for row in rows if row.cells]
    width = max((len(cells) for _, cells in rows), default=0)
    limits.CELLS.check(width * len(rows), file.name)
    return [Row(line, [*cells, *[""] * (width - len(cells))]) for line, cells in rows]


def _read(file: File, sheet: str | None) -> list[Row]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        limits.BYTES.check(sum(part.file_size for part in archive.infolist()), file.name)
    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    for page in (*results.worksheets, *formulas.worksheets):
        page.reset_dimensions()  # some programs record too small a range, which would cut rows
    title = _choose(formulas.worksheets, sheet, file.name)
    # Programs that write formulas without working them out ask Excel to, and store a 0.
    never_calculated = bool(
        re.search(rb'fullCalcOnLoad="(1|true)"', _part(file, "xl/workbook.xml"))
    )
    rows, n_cells = [], 0
    for line, pair in enumerate(zip(results[title].rows, formulas[title].rows, strict=True), 1):
        cells = [_cell(*both, never_calculated) for both in zip(*pair, strict=True)]
        n_cells += len(cells)
        limits.CELLS.check(n_cells, file.name)
        while cells and cells[-1] == "":  # a cell that is only formatted may lie anywhere
            cells.pop()
        rows.append(Row(line, cells))
    _warn_of_merged_cells(_part(file, results[title]._worksheet_path), rows, file.name)
    return rows


def _part(file: File, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        return archive.read(name) if name in archive.namelist() else b""


def _warn_of_merged_cells(sheet: bytes, rows: list[Row], origin: str) -> None:
    """Warn of merged cells, since only the first cell of a merged range has the value.

    Text that is merged only across columns, such as a title, does no harm and is passed over.
    """
    from openpyxl.utils import range_boundaries

    ranges = []
    for match in re.finditer(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z0-9:]+)"', sheet):
        left, top, _, bottom = range_boundaries(match[1].decode())
        value = [*rows[top - 1].cells, *[""] * left][left - 1] if top <= len(rows) else ""
        if value != "" and (bottom > top or is_number(value)):
            ranges.append(match[1].decode())
    if ranges:
        warn(
            f"{origin}: the cells {listing(ranges)} are merged, so all but the first of each count "
            "as missing. If the value holds for them all, unmerge them and repeat it."
        )


def _choose(pages: list[Any], sheet: str | None, origin: str) -> str:
    titles = [page.title for page in pages]
    if sheet is not None:
        place = NameIndex(titles).find(sheet)
        if place is None:
            raise InputError(f"{origin} has no sheet {sheet}. Its sheets are {listing(titles)}.")
        return titles[place]
    filled = [
        page.title for page in pages if page.sheet_state == "visible" and any(map(any, page.values))
    ]
    if not filled:
        raise InputError(f"{origin} is empty.")
    tables = (page.title for page in pages if page.title in filled and _has_data(page))
    chosen = next(tables, filled[0])
    if others := [title for title in filled if title != chosen]:
        warn(
            f"{origin}: the sheet {chosen} is read, and not {listing(others)}. "
            "Choose the sheet of the traits with --sheet."
        )
    return chosen


def _has_data(page: Any) -> bool:
    """Whether some row has a number after its first cell, which a sheet of notes would not."""
    return any(is_number(as_cell(value)) for row in page.values for value in row[1:])


def _cell(result: Any, formula: Any, never_calculated: bool) -> Cell:
    # A formula that was never calculated has no result. It must not pass for a missing value.
    is_blank = result.value is None or (never_calculated and result.value == 0)
    if formula.data_type == "f" and is_blank and result.data_type == "n":
        return f"{formula.coordinate}{formula.value}{NOT_CALCULATED}"
    return as_cell(result.value)
