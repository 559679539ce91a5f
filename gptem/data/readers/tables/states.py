"""The states of discrete traits, and the levels of covariates, from cells of words or codes."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

import attrs
import numpy as np

from gptem.arrays import Bools, Floats
from gptem.data.discrete import DiscreteTrait
from gptem.data.matching.names import fold
from gptem.data.readers.numbers import Cell, Notation, is_number, is_word
from gptem.data.readers.tables.raw_table import RawTable, as_cell, as_name
from gptem.data.wording import excerpt, listing, quoted
from gptem.errors import InputError
from gptem.setting_fields import as_texts, names

MOST_STATES = {"binary": 2, "ordinal": 50, "nominal": 20}
_HIGH = {"yes", "y", "true", "t", "present", "presence", "+", "positive", "high", "large", "with"}
_LOW = {"no", "n", "false", "f", "absent", "absence", "-", "negative", "low", "small", "without"}
_LOW |= {"none"}


def state_name(cell: Cell, notation: Notation, origin: str) -> str:
    """Return the standard spelling of a cell's state, so that 1 and 1.0 are the same state."""
    number = attrs.evolve(notation, missing=frozenset()).read(cell)
    if number is None or math.isnan(number):
        return unicodedata.normalize("NFC", as_name(cell, origin))
    return as_name(number + 0.0, origin)


def refuse_lookalikes(names: Iterable[str], column: str, kind: str, origin: str) -> None:
    """Refuse names that differ only in case, blanks or final punctuation.

    Such names are nearly always one state or level, spelt in two ways.
    """
    keys = {name: _key(name) for name in sorted(names)}
    counts = Counter(keys.values())
    if alike := [name for name, key in keys.items() if counts[key] > 1]:
        raise InputError(
            f"{origin}: the {kind}s {listing(alike)} of {column} differ only in case, blanks or a "
            f"final stop. Spell each {kind} in one way."
        )


def _key(name: str) -> str:
    return fold(unicodedata.normalize("NFKC", name)).replace(" ", "").rstrip(".,;")


@attrs.frozen(eq=False)
class StateReader:
    """Reads columns of `raw` as discrete traits, whose states come from the `used` rows only."""

    raw: RawTable
    notation: Notation
    row_names: Sequence[str]
    used: Bools

    def read(self, place: int, declared: DiscreteTrait) -> tuple[DiscreteTrait, Floats]:
        """Return the trait and each row's code. States not `declared` are taken from the cells."""
        origin, name = self.raw.origin, declared.name
        given = [state_name(as_cell(state), self.notation, origin) for state in declared.states]
        texts = self.texts(place, given)
        counts = Counter(filter(None, texts))
        refuse_lookalikes(counts, name, "state", origin)
        if len(counts) < 2:
            found = f"only one state of {name} ({listing(counts)})" if counts else f"no {name}"
            raise InputError(
                f"{origin} has {found} for the taxa analysed, which says nothing about "
                "associations. Leave the trait out."
            )
        states = given or self._states(declared, texts, counts)
        code = {_key(state): k for k, state in enumerate(states)}
        if len(code) < len(states) or "" in code:
            raise InputError(f"--ordinal {name}: name each state once, from low to high.")
        for text in (text for text in counts if _key(text) not in code):
            raise InputError(
                f"{self._cell(name, texts, text)} is not in the order that was given "
                f"({', '.join(map(excerpt, states))}). Add it there, correct it, or declare it "
                "with --missing CODE."
            )
        codes = {text: code[_key(text)] for text in counts}
        values = np.array([codes.get(text, np.nan) for text in texts], dtype=float)
        return attrs.evolve(declared, states=states), values

    def texts(self, place: int, given: Sequence[str] = ()) -> list[str]:
        """Return each row's state, or "" if it is missing or the row is not used.

        Some marks of a missing number count as states here: "none" among other words, "-" beside
        "+", and any that are among the `given` states.
        """
        cells = self.raw.columns[place]
        distinct = set(compress(cells, self.used))
        kept = {state.casefold() for state in given} | ({"-"} if "+" in distinct else set())
        if any(is_word(cell) and self.notation.read(cell) is None for cell in distinct):
            kept.add("none")
        kept -= self.notation.missing

        def text(cell: Cell) -> str:
            number = self.notation.read(cell)
            is_missing = number is not None and math.isnan(number)
            if is_missing and str(cell).casefold() not in kept:
                return ""
            return state_name(cell, self.notation, self.raw.origin)

        names = {cell: text(cell) for cell in distinct}
        return [names[cell] if used else "" for cell, used in zip(cells, self.used, strict=True)]

    def _states(self, trait: DiscreteTrait, texts: list[str], counts: Counter[str]) -> list[str]:
        states, words = in_order(counts), [text for text in counts if not _is_code(text)]
        if trait.kind == "binary" and len(states) > 2:
            (first, _), (second, _), *_, (rarest, _) = counts.most_common()
            raise InputError(
                f"{self._cell(trait.name, texts, rarest)} is a third state of a binary trait, "
                f"beside {listing(in_order([first, second]))}. Correct it, declare it with "
                "--missing CODE, or use --ordinal or --nominal."
            )
        if len(states) > MOST_STATES[trait.kind]:
            raise InputError(
                f"{self.raw.origin}: {trait.name} has {len(states):,} states, and an analysis "
                f"takes at most {MOST_STATES[trait.kind]} for a trait that is {trait.kind}. Merge "
                "some, or leave the trait out."
            )
        if trait.kind == "ordinal" and words:
            example = quoted(f"{trait.name}={','.join(states)}")
            raise InputError(
                f"{self._cell(trait.name, texts, words[0])} is not a number, so the order of the "
                f"states is not known. List them from low to high, as in --ordinal {example}. "
                "Or declare a missing value with --missing CODE."
            )
        if trait.kind == "nominal":
            baseline = max(states, key=counts.__getitem__)
            return [baseline, *(state for state in states if state != baseline)]
        return sorted(states, key=_polarity)

    def _cell(self, column: str, texts: list[str], text: str) -> str:
        row = texts.index(text)
        taxon = excerpt(self.row_names[row])
        return f'{self.raw.place(row)} ({taxon}), column {excerpt(column)}: "{excerpt(text)}"'


def in_order(states: Iterable[str]) -> list[str]:
    """Sort states: first numeric codes by their value, and then words alphabetically."""
    return sorted(states, key=lambda s: (float(s) if _is_code(s) else math.inf, fold(s), s))


def _is_code(state: str) -> bool:
    return is_number(state) and "," not in state


def _polarity(state: str) -> int:
    """Return 1 for a word such as "yes", −1 for a word such as "no", and otherwise 0."""
    return (fold(state) in _HIGH) - (fold(state) in _LOW)


def declarations(kind: str, option: object, *, with_lists: bool) -> list[DiscreteTrait]:
    """Turn the value of one option, such as `--binary`, into discrete traits of that `kind`.

    The value gives names of columns. If `with_lists` is true it may also give their states, as
    `name=a,b` or as a mapping from names to lists.
    """
    if isinstance(option, Mapping) and with_lists:
        lists = [(name, () if given is None else given) for name, given in option.items()]
    else:
        lists = [
            text.partition("=")[::2] if with_lists else (text, "") for text in as_texts(option)
        ]
    return [
        DiscreteTrait(str(name), kind, names(given) if isinstance(given, str) else given)
        for name, given in lists
    ]
