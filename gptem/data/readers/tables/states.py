"""The states of discrete traits, and the levels of covariates, from cells of words or codes."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

import attrs
import numpy as np

from gptem.arrays import Bools, Floats
from gptem.data.details import STATES, CellDetails
from gptem.data.discrete import DiscreteTrait
from gptem.data.matching.names import fold
from gptem.data.readers.numbers import Cell, Notation, is_number, is_word
from gptem.data.readers.tables.raw_table import RawTable, as_cell, as_name
from gptem.data.readers.tables.state_sets import UNKNOWN_WORDS, is_set, parts_of
from gptem.data.wording import excerpt, listing, quoted
from gptem.errors import InputError, note, warn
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
        order = ", or in order" * any("&" in name for name in alike)
        raise InputError(
            f"{origin}: the {kind}s {listing(alike)} of {column} differ only in case, blanks or a "
            f"final stop{order}. Spell each {kind} in one way."
        )


def _key(name: str) -> str:
    key = fold(unicodedata.normalize("NFKC", name)).replace(" ", "").rstrip(".,;")
    return "&".join(sorted(key.split("&")))


@attrs.frozen(eq=False)
class StateReader:
    """Reads columns of `raw` as discrete traits, whose states come from the `used` rows only."""

    raw: RawTable
    notation: Notation
    row_names: Sequence[str]
    used: Bools

    def read(
        self, place: int, declared: DiscreteTrait
    ) -> tuple[DiscreteTrait, Floats, CellDetails | None]:
        """Return the trait, each row's code, and the possible states of any uncertain cells.

        States that were not `declared` are taken from the cells. A nominal trait may declare just
        its baseline.
        """
        origin, name = self.raw.origin, declared.name
        given = [state_name(as_cell(state), self.notation, origin) for state in declared.states]
        texts = self.texts(place, given)
        lists = self._lists(name, texts, given)
        counts = Counter(text for text in texts if lists.get(text) == [text])
        certain = len(counts)
        counts.update({state: 0 for states in lists.values() for state in states})
        refuse_lookalikes(counts, name, "state", origin)
        if len(counts) < 2 or not certain:
            found = f"only one state of {name} ({listing(counts)})" if certain else f"no {name}"
            raise InputError(
                f"{origin} has {found} for the taxa analysed, which says nothing about "
                "associations. Leave the trait out."
            )
        rows = [lists.get(text, []) for text in texts]
        if declared.kind == "nominal" and len(given) == 1:
            states = self._led_by(given[0], name, self._states(declared, place, rows, counts))
        else:
            states = given or self._states(declared, place, rows, counts)
        code = {_key(state): k for k, state in enumerate(states)}
        if len(code) < len(states) or "" in code:
            raise InputError(f"--ordinal {name}: name each state once, from low to high.")
        for text in (text for text in counts if _key(text) not in code):
            raise InputError(
                f"{self._cell(place, rows, text)} is not in the order that was given "
                f"({', '.join(map(excerpt, states))}). Add it there, correct it, or declare it "
                "with --missing CODE."
            )
        codes = {text: {code[_key(state)] for state in each} for text, each in lists.items()}
        codes = {text: each for text, each in codes.items() if 0 < len(each) < len(states)}
        firsts = {text: min(each) for text, each in codes.items()}
        sets = {text: sum(2**k for k in each) for text, each in codes.items() if len(each) > 1}
        values = np.array([firsts.get(text, np.nan) for text in texts], dtype=float)
        possible = np.array([sets.get(text, 0) for text in texts] if sets else [], dtype=float)
        details = CellDetails(name, STATES, {"possible": possible}) if sets else None
        return attrs.evolve(declared, states=states), values, details

    def _lists(self, name: str, texts: list[str], given: Sequence[str]) -> dict[str, list[str]]:
        """For each text, the states that it allows: just itself, several, or none to say "any"."""
        distinct, declared = list(filter(None, dict.fromkeys(texts))), set(map(_key, given))
        spelling = {_key(text): text for text in (*given, *distinct)}

        def is_state(text: str) -> bool:
            return _key(text) in spelling

        lists = {text: [text] for text in distinct}
        for text in (text for text in distinct if _key(text) not in declared):
            parts = parts_of(text, is_state)
            if is_set(text, parts, is_state):
                names = (state_name(part, self.notation, self.raw.origin) for part in parts)
                lists[text] = [spelling.get(_key(part), part) for part in names]
            elif len(parts) > 1 and any(map(is_state, parts)):
                warn(
                    f'{self.raw.origin}: "{excerpt(text)}" in {name} is taken for a state of its '
                    "own, since not all of its parts are states. If it lists the possible ones, "
                    f"write {{{excerpt('&'.join(parts))}}}."
                )
        unknown = [t for t in distinct if fold(t) in UNKNOWN_WORDS and _key(t) not in declared]
        if len({state for each in lists.values() for state in each} - set(unknown)) > 1:
            lists |= {text: [] for text in unknown}
        if vague := [text for text in distinct if lists[text] != [text]]:
            note(
                f"{self.raw.origin}: in {name}, {listing(vague)} {'say' if vague[1:] else 'says'} "
                "that the state is uncertain. To make one a state of its own, rename it, as in a+b."
            )
        return lists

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

    def _states(
        self, trait: DiscreteTrait, place: int, rows: list[list[str]], counts: Counter[str]
    ) -> list[str]:
        states, words = in_order(counts), [text for text in counts if not _is_code(text)]
        if trait.kind == "binary" and len(states) > 2:
            (first, _), (second, _), *_, (rarest, _) = counts.most_common()
            raise InputError(
                f"{self._cell(place, rows, rarest)} is a third state of a binary trait, "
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
                f"{self._cell(place, rows, words[0])} is not a number, so the order of the "
                f"states is not known. List them from low to high, as in --ordinal {example}. "
                "Or declare a missing value with --missing CODE."
            )
        if trait.kind == "nominal":
            baseline = max(states, key=counts.__getitem__)
            return [baseline, *(state for state in states if state != baseline)]
        return sorted(states, key=_polarity)

    def _led_by(self, baseline: str, name: str, states: list[str]) -> list[str]:
        if _key(baseline) not in map(_key, states):
            raise InputError(
                f'{self.raw.origin}: --nominal makes "{excerpt(baseline)}" the baseline of '
                f"{excerpt(name)}, but the taxa analysed have {listing(states)}. Choose one."
            )
        return sorted(states, key=lambda state: _key(state) != _key(baseline))

    def _cell(self, place: int, rows: list[list[str]], state: str) -> str:
        row = next(row for row, states in enumerate(rows) if state in states)
        taxon, column = excerpt(self.row_names[row]), excerpt(self.raw.headings[place])
        return f'{self.raw.place(row)} ({taxon}), column {column}: "{excerpt(state)}"'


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
