"""A `RawTable` from each form that a table may take."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from gptem.data.discrete import DiscreteTrait
from gptem.data.readers.files import File, opened
from gptem.data.readers.matrices import find_matrix
from gptem.data.readers.numbers import is_word
from gptem.data.readers.statements import is_nexus
from gptem.data.readers.tables.delimited import split_rows
from gptem.data.readers.tables.nexus import continuous_rows
from gptem.data.readers.tables.nexus_states import state_rows
from gptem.data.readers.tables.raw_table import RawTable, Row, as_cell, as_name, lay_out
from gptem.data.readers.tables.spreadsheet import is_workbook, sheet_rows
from gptem.data.table import TraitTable
from gptem.data.wording import counted, listing
from gptem.errors import InputError, note

_NO_WORKBOOK = "--sheet applies only to an .xlsx workbook of traits."
_MADE_UP = re.compile(r"X(\.[0-9]+)?|Unnamed: [0-9]+|\.\.\.[0-9]+")  # by R, pandas and readr


def is_array(source: object) -> bool:
    return isinstance(source, np.ndarray | list | tuple)


def as_raw_table(
    source: Any,
    origin: str,
    *,
    taxa: Sequence[object] | None = None,
    traits: Sequence[str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    default_headings: Sequence[str] = (),
    count_taxa: Callable[[Sequence[str]], int] | None = None,
) -> RawTable:
    """Make a `RawTable` from a file, a `TraitTable`, a data frame, a mapping or an array.

    `taxa` and `traits` name the rows and columns of sources that have no names. `count_taxa` counts
    the known taxa among some names, which shows whether a file lacks a header.
    """
    source = opened(source)
    if isinstance(source, File):
        rows, separator, are_states = _rows_and_types(source, encoding, sheet)
        unit = "row" if is_workbook(source) else "line"
        raw = lay_out(rows, source.name, unit, separator, default_headings, count_taxa)
        return attrs.evolve(raw, discrete=list(_characters(raw))) if are_states else raw
    if sheet is not None:
        raise InputError(_NO_WORKBOOK)
    if isinstance(source, TraitTable):
        raw = _from_rows(source.taxa, source.cells(), source.traits, origin)
        return attrs.evolve(raw, discrete=source.discrete)
    if hasattr(source, "columns") and hasattr(source, "index"):
        return _from_frame(_without_padding(source, origin), origin)
    if hasattr(source, "items"):
        return _from_items(list(source.items()), traits, origin)
    if is_array(source):
        if taxa is None:
            raise InputError(
                f"{origin} has no row names. Give them with taxa=: "
                "taxa are matched by name, never by order."
            )
        return _from_rows(taxa, source, traits, origin)
    raise InputError(
        f"{origin} must be a path, a TraitTable, a data frame, a mapping or an array, "
        f"not {type(source).__name__}."
    )


def rows_of(file: File, encoding: str | None, sheet: str | None) -> tuple[list[Row], str]:
    """The rows of a workbook, a NEXUS matrix or delimited text, and the separator if any."""
    return _rows_and_types(file, encoding, sheet)[:2]


def _rows_and_types(
    file: File, encoding: str | None, sheet: str | None
) -> tuple[list[Row], str, bool]:
    """As `rows_of`, and whether the file says that its cells are states."""
    if is_workbook(file):
        return sheet_rows(file, sheet), "", False
    if sheet is not None:
        raise InputError(_NO_WORKBOOK)
    if not is_nexus(text := file.text(encoding)):
        return *split_rows(text, file.name), False
    matrix = find_matrix(text, file.name, "continuous", ("continuous",), fallback="standard")
    are_states = matrix.datatype == "standard"
    return (state_rows if are_states else continuous_rows)(matrix), "", are_states


def _characters(raw: RawTable) -> Iterator[DiscreteTrait]:
    """The columns of a matrix of states. They have no order unless an option gives them one."""
    for name, cells in zip(raw.headings[1:], raw.columns[1:], strict=True):
        states = {state for cell in set(cells) - {""} for state in str(cell).strip("{}").split("&")}
        yield DiscreteTrait(name, "nominal" if len(states) > 2 else "binary", ())


def _without_padding(frame: Any, origin: str) -> Any:
    """Leave out the empty columns that trailing commas make. R takes them for logical ones."""
    is_padding = np.array(
        [
            column.isna().all()
            and (column.dtype.kind != "f" or bool(_MADE_UP.fullmatch(str(name))))
            for name, column in frame.items()
        ],
        dtype=bool,
    )
    if not (is_padding.any() and len(frame.index)):
        return frame
    note(f"{origin}: left out as empty: {listing(map(str, frame.columns[is_padding]))}.")
    return frame.loc[:, ~is_padding]


def _from_frame(frame: Any, origin: str) -> RawTable:
    cells = np.array(frame.to_numpy(dtype=object))
    cells[np.asarray(frame.isna(), dtype=bool)] = None
    headings, columns = list(frame.columns), cells.T.tolist()
    index = list(frame.index)
    has_text_index = any(isinstance(label, str) for label in index)
    if has_text_index or frame.index.name is not None:
        if frame.index.name in headings:  # set_index(..., drop=False)
            del columns[headings.index(frame.index.name)]
            headings.remove(frame.index.name)
        headings, columns = [frame.index.name, *headings], [index, *columns]
    raw = _raw_table(headings, columns, origin)
    texts = (
        place
        for place, column in enumerate(columns)
        if any(isinstance(value, str) and is_word(value.strip()) for value in column)
    )
    strings = (place for place, column in enumerate(columns) if isinstance(column[0], str))
    place = 0 if has_text_index else next(texts, next(strings, None))
    return attrs.evolve(raw, taxon_column=place, discrete=[*raw.discrete, *_factors(frame, origin)])


def _factors(frame: Any, origin: str) -> Iterator[DiscreteTrait]:
    for heading, column in frame.items():
        if not hasattr(column.dtype, "categories"):
            continue
        name, categories = as_name(as_cell(heading), origin), column.dtype.categories
        if column.dtype.ordered:
            yield DiscreteTrait(name, "ordinal" if len(categories) > 2 else "binary", categories)
        else:
            yield DiscreteTrait(name, "nominal" if column.nunique() > 2 else "binary", ())


def _from_items(
    items: list[tuple[Any, Any]], traits: Sequence[str] | None, origin: str
) -> RawTable:
    taxa, rows = [taxon for taxon, _ in items], [row for _, row in items]
    named = [hasattr(row, "keys") for row in rows]
    if any(named):
        if not all(named):
            raise InputError(f"{origin} names the traits of some taxa and not of others.")
        records: list[Mapping[str, object]] = list(map(dict, rows))
        traits = list(dict.fromkeys(trait for record in records for trait in record))
        rows = [[record.get(trait) for trait in traits] for record in records]
    return _from_rows(taxa, rows, traits, origin)


def _from_rows(
    taxa: Sequence[object], rows: Any, traits: Sequence[str] | None, origin: str
) -> RawTable:
    if isinstance(rows, np.ndarray):
        rows = np.atleast_1d(rows).tolist()  # masked cells become None
    rows = [list(r) if isinstance(r, Iterable) and not isinstance(r, str) else [r] for r in rows]
    if len(rows) != len(taxa):
        raise InputError(f"{origin} has {counted(len(rows), 'row')} but {len(taxa):,} row names.")
    if traits is None:
        traits = [f"x{number}" for number in range(1, max(map(len, rows), default=0) + 1)]
    for taxon, row in zip(taxa, rows, strict=True):
        if len(row) != len(traits):
            raise InputError(
                f"{origin}: {taxon} has {counted(len(row), 'value')} "
                f"for {counted(len(traits), 'trait')}."
            )
    raw = _raw_table(["", *traits], [list(taxa), *zip(*rows, strict=True)], origin)
    return attrs.evolve(raw, taxon_column=0)


def _raw_table(
    headings: Sequence[object], columns: Sequence[Sequence[object]], origin: str
) -> RawTable:
    if not columns or not columns[0]:
        raise InputError(f"{origin} is empty.")
    names = [as_name(as_cell(heading), origin) for heading in headings]
    return RawTable(
        origin,
        names,
        [list(map(as_cell, column)) for column in columns],
        range(1, len(columns[0]) + 1),
        discrete=[
            DiscreteTrait(name, "binary", ())
            for name, column in zip(names, columns, strict=True)
            if _is_boolean(column)
        ],
    )


def _is_boolean(column: Sequence[object]) -> bool:
    is_truth = [isinstance(value, bool | np.bool_) for value in column if as_cell(value) != ""]
    return bool(is_truth) and all(is_truth)
