"""The text files that a chain writes for other programs."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from gptem.arrays import Array
from gptem.kernels.numerics.decimal_text import MOST_BYTES_A_NUMBER, write_rows
from gptem.runs.draws import element_names

Columns = list[tuple[list[str], Array]]
"""Groups of columns: their names, and their values shaped (draw, column)."""


class Log(ABC):
    """The format of the file `chain-N` + `suffix`: a header, a line for each draw, and a footer."""

    suffix: str
    footer = ""

    @abstractmethod
    def header(self, records: Array) -> str:
        """The text before the first draw, given some sample records."""

    @abstractmethod
    def lines(self, states: Array, records: Array) -> str:
        """The text for these draws."""


def all_columns(records: Array, names: list[str] | None = None) -> Columns:
    """Return a column for each element of the records' fields, or of the fields in `names`."""
    return [
        (element_names(name, records[name].shape[1:]), records[name].reshape(len(records), -1))
        for name in (records.dtype.names or () if names is None else names)
    ]


class TracerLog(Log):
    """A tab-separated log in the dialect that Tracer and BEAST's tools read."""

    suffix = ".log"

    def __init__(self, columns: Callable[[Array], Columns] = all_columns) -> None:
        self.columns = columns

    def header(self, records: Array) -> str:
        names = [re.sub(r"\s", "_", name) for group, _ in self.columns(records) for name in group]
        return "\t".join(["state", *names]) + "\n"

    def lines(self, states: Array, records: Array) -> str:
        groups = [states[:, None], *(values for _, values in self.columns(records))]
        # A scalar gets more digits, because one such as a log likelihood may vary only in the last.
        digits = np.concatenate([np.full(g.shape[1], 10 if g.shape[1] == 1 else 6) for g in groups])
        rows = np.ascontiguousarray(np.hstack(groups, dtype=float))
        text = np.empty(rows.size * MOST_BYTES_A_NUMBER, np.uint8)
        return text[: write_rows(rows, digits, text)].tobytes().decode()
