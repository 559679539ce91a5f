"""An analysis as it is being planned: its options, and the reason for each."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gptem.advice.survey import Column
from gptem.data.column_kinds import Kind
from gptem.data.covariates import power_of
from gptem.data.details import COUNT
from gptem.data.headings import names_sampling
from gptem.data.inputs import Inputs
from gptem.data.matching.names import NameIndex
from gptem.data.readers.tables.counts import named_pairs
from gptem.data.wording import excerpt, listing
from gptem.setting_fields import as_texts

KINDS = ("binary", "ordinal", "nominal", "counts", "proportion")
"""The options that make a column a trait of another kind than a measurement."""

_SCALES = ("log", "floor", "ceiling")
_LEFT_OUT = "Left out"


def mentioned(options: Mapping[str, Any], option: str, headings: Sequence[str]) -> dict[str, str]:
    """The columns that an option names, each with whatever it gives after an equals sign."""
    if option == "covariates":
        names = as_texts(options.get(option))
        return {x if x in NameIndex(headings) else power_of(x)[0]: "" for x in names}
    return dict(named_pairs(COUNT, options.get(option), headings))


class Plan:
    """Starts from the options that were `given`, and never undoes one of those.

    Attributes:
        columns: What each column of the table holds.
        traits: Those that are traits so far.
        row_taxon: The taxon of each of their values.
        faults: The errors of the columns that would have been traits, if they could be read.
    """

    def __init__(self, inputs: Inputs, given: Mapping[str, Any]) -> None:
        self.inputs, self.given, self.options = inputs, given, dict(given)
        self.columns: list[Column] = []
        self.traits: list[Column] = []
        self.faults: list[str] = []
        self.row_taxon = inputs.match.place[inputs.match.place >= 0]
        # Only these headings could be mistaken for a column with a detail, or for a power.
        self._odd = [name for name in inputs.table.headings if set(name) & set("=^²³")]
        self._choices: dict[tuple[str, str], list[str]] = {}

    def set(self, option: str, value: object, why: str, flag: str = "") -> None:
        """Choose an option's value. A reason that holds a question mark is put as a question."""
        self.options[option] = value
        shown = () if flag or value is True else as_texts(value)
        self._choices[" ".join([flag or _flag(option), *map(excerpt, shown)]), why] = []

    def add(self, option: str, name: str, why: str, detail: str = "") -> None:
        """Add a column to an option's list, with any `detail` after an equals sign."""
        old, entry = self.options.get(option), f"{name}={detail}" if detail else name
        if isinstance(old, Mapping):
            self.options[option] = {**old, name: detail or None}
        else:
            self.options[option] = [*as_texts(old), entry]
        self._choices.setdefault((_flag(option), why), []).append(entry)

    def leave_out(self, column: Column, why: str) -> None:
        self._drop(column)
        self._choices.setdefault((_LEFT_OUT, why), []).append(column.name or "a column")

    def reuse(self, column: Column) -> None:
        """Make a column no trait, and forget any reason to leave it out: it has another use."""
        self._drop(column)
        for (subject, why), names in list(self._choices.items()):
            if subject == _LEFT_OUT and column.name in names:
                names.remove(column.name)
                if not names:
                    del self._choices[subject, why]

    def keep(self, column: Column, question: str) -> None:
        self._choices.setdefault(("Kept", question), []).append(column.name)

    def _drop(self, column: Column) -> None:
        self.traits = [each for each in self.traits if each is not column]

    def is_in(self, column: Column, *options: str) -> bool:
        """Whether any of these options names the column."""
        names = (name for key in options for name in mentioned(self.options, key, self._odd))
        return column.name in NameIndex(names)

    def is_asked_for(self, column: Column) -> bool:
        """Whether the user has made the column a trait."""
        names = [x for key in KINDS for x in mentioned(self.given, key, self._odd)]
        names += [x for key in ("columns", *_SCALES) for x in as_texts(self.given.get(key))]
        return column.name in NameIndex(names)

    def is_wanted(self, heading: str) -> bool:
        """Whether a column may have any use, which with a given list of traits only few do."""
        if "columns" not in self.given or names_sampling(heading):
            return True
        column = Column(heading, Kind.TEXT, np.empty(0))
        return self.is_asked_for(column) or bool(self.serves_as(column))

    def serves_as(self, column: Column) -> str:
        """The use that an option gives a column which is no trait, or else ""."""
        uses = {
            "covariate": mentioned(self.options, "covariates", self._odd),
            "exposure": mentioned(self.options, "counts", self._odd).values(),
            "trials": mentioned(self.options, "proportion", self._odd).values(),
            "groups": as_texts(self.options.get("groups")),
        }
        found = (
            use for use, names in uses.items() if column.name in NameIndex(filter(None, names))
        )
        return next(found, "")

    def use_of(self, column: Column) -> str:
        if column.kind is Kind.NAMES:
            return ""
        if column not in self.traits:
            return self.serves_as(column) or "left out"
        options = [key for key in (*KINDS, *_SCALES) if self.is_in(column, key)]
        return ", ".join(["trait", *(options or filter(None, [column.declared]))])

    def keywords(self) -> dict[str, Any]:
        """The options, with a list of the traits if any column is left out."""
        if "columns" in self.given or "left out" not in map(self.use_of, self.columns):
            return dict(self.options)
        return self.options | {"columns": [column.name for column in self.traits]}

    def explanations(self, are_doubtful: bool) -> list[str]:
        """A line for each question, or for each other choice. Those with one reason share it."""
        return [
            f"{' '.join([subject, listing(dict.fromkeys(names))]).strip()}: {why}"
            for (subject, why), names in self._choices.items()
            if ("?" in why) == are_doubtful
        ]


def names_of(columns: Iterable[Column]) -> list[str]:
    return [column.name for column in columns]


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")
