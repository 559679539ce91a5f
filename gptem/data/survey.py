"""What each column of a table seems to be, and the options that would analyse it as such."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import attrs
import numpy as np

from gptem.data.column_kinds import Kind, kind_of
from gptem.data.covariates import power_of
from gptem.data.details import COUNT
from gptem.data.inputs import Inputs
from gptem.data.matching.names import NameIndex
from gptem.data.readers.bounds import read_bounds
from gptem.data.readers.numbers import Cell
from gptem.data.readers.tables.counts import named_pairs
from gptem.data.readers.tables.measurements import column_with_bounds
from gptem.data.readers.tables.text_columns import given_cells, is_text, state_option
from gptem.data.readers.tables.traits import notation_of, trait_columns
from gptem.data.wording import excerpt
from gptem.errors import InputError

# Text is suggested only while the graph stays small enough for every flip to be exact.
_MOST_SUGGESTED = 15
_OPTIONS = {
    Kind.CONTINUOUS: "columns",
    Kind.COUNT: "columns",
    Kind.SKEWED: "log",
    Kind.SKEWED_COUNT: "log",
    Kind.BINARY: "binary",
    Kind.CODED: "ordinal",
}


@attrs.frozen
class Column:
    """A description of one column of the table.

    `option` is the keyword of `load_dataset` that would make it a trait, if there is one. `size` is
    the number of columns that the trait would have in the model.
    """

    name: str
    kind: Kind
    n_values: int
    examples: str
    option: str | None = None
    size: int = 1


def survey(inputs: Inputs, missing: Sequence[str], decimal: str | None) -> list[Column]:
    """Describe each column of the table, from the rows that match a taxon."""
    raw, is_used = inputs.table, inputs.match.place >= 0
    assert raw.taxon_column is not None
    places = trait_columns(raw, raw.taxon_column, None)
    numeric = [k for k in places if not is_text(raw.headings[k], raw.columns[k], missing)]
    notation = notation_of(raw, numeric, missing, decimal)
    columns = []
    for place in sorted([raw.taxon_column, *places]):
        name, cells = (
            raw.headings[place],
            given_cells(list(compress(raw.columns[place], is_used)), missing),
        )
        if place == raw.taxon_column:
            columns.append(Column(name, Kind.NAMES, len(cells), ""))
        elif place not in numeric:
            option = state_option(name, cells, missing)
            kind, size = Kind.STATES if option else Kind.TEXT, len(set(cells)) - 1
            columns.append(Column(name, kind, len(cells), _examples(cells), option, size))
        else:
            try:
                values = column_with_bounds(raw, place, inputs.row_names, notation)[0]
            except InputError:
                words = [
                    cell
                    for cell in raw.columns[place]
                    if notation.read(cell) is None and not read_bounds(cell, notation)
                ]
                columns.append(Column(name, Kind.UNREADABLE, len(cells), _examples(words)))
                continue
            kind, seen = kind_of(name, values[is_used], raw.headings), values[is_used]
            if kind_of(name, values, raw.headings) is Kind.IDENTIFIER:
                kind = Kind.IDENTIFIER
            span = f"{np.nanmin(seen):.6g} to {np.nanmax(seen):.6g}" if cells else ""
            columns.append(Column(name, kind, len(cells), span, _OPTIONS.get(kind)))
    return columns


def suggestion(columns: Sequence[Column], given: dict[str, Any]) -> dict[str, Any]:
    """Return the `given` options, with suggestions added for columns that they do not mention."""
    counted = [
        pair for key in ("counts", "proportion") for pair in named_pairs(COUNT, given.get(key))
    ]
    discrete = (
        x.partition("=")[0] for key in ("binary", "ordinal", "nominal") for x in given.get(key, ())
    )
    named = {*discrete, *(name for name, _ in counted)}
    others = [*(size for _, size in counted), given.get("groups")]
    covariates = [x for name in given.get("covariates", ()) for x in (name, power_of(name)[0])]
    taken, index = (
        NameIndex([*named, *filter(None, others), *covariates]),
        NameIndex(given.get("columns", ())),
    )
    free = [c for c in columns if c.name and c.name not in taken]
    if "columns" in given:
        chosen = [c for c in free if c.name in index]
    else:
        chosen = [c for c in free if c.option and c.kind is not Kind.STATES]
        states = [c for c in free if c.kind is Kind.STATES]
        if sum(c.size for c in (*chosen, *states)) + len(named) <= _MOST_SUGGESTED:
            chosen = [c for c in free if c.option]
    options = dict(given)
    if any(c not in chosen and c.kind not in (Kind.NAMES, Kind.TEXT, Kind.STATES) for c in free):
        declared = [c for c in columns if c.name in NameIndex(named)]
        options.setdefault("columns", [c.name for c in columns if c in (*chosen, *declared)])
    logged = NameIndex(given.get("log", ()))
    for key in ("log", "binary", "ordinal", "nominal"):
        more = [c.name for c in chosen if c.option == key and c.name not in logged]
        if more and not (key == "log" and key in given):
            options[key] = [*given.get(key, ()), *more]
    return options


def _examples(cells: Sequence[Cell]) -> str:
    distinct = [excerpt(str(cell))[:20] for cell in dict.fromkeys(cells)]
    return ", ".join(distinct[:3]) + f" and {len(distinct) - 3:,} more" * (len(distinct) > 3)
