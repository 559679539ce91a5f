"""Deciding whether two names are the same, and whether one is a misspelling of the other."""

import re
import unicodedata
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Sequence

from gptem.data.wording import excerpt, listing
from gptem.errors import InputError

# What word processors and web pages put in place of plain characters, or between them.
_TYPOGRAPHY = str.maketrans("‘’ʼ“”‐‑–—−", "'''\"\"-----", "\u00ad\u200b\u2060\ufeff")
_LINE_BREAK = re.compile(r"[\t\n\v\f\r\x85\u2028\u2029]+")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")

_MOST_SEARCHES = 2_000
_NEIGHBOURS = 4


def clean(name: str, origin: str) -> str:
    """Return a name as it is shown: trimmed, and on one line."""
    name = name.strip()
    if name.isprintable():
        return name
    name = _LINE_BREAK.sub(" ", name)
    if _CONTROL.search(name):
        raise InputError(f"{origin}: remove the control character from the name {excerpt(name)}.")
    return name


def normalize(name: str) -> str:
    """Remove the differences that never tell two names apart."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", name).translate(_TYPOGRAPHY)
    return " ".join(name.replace("_", " ").split())


def fold(name: str) -> str:
    return normalize(name).casefold()


def in_canonical_order(names: Iterable[str]) -> list[str]:
    return sorted(names, key=normalize)


def refuse_repeats(names: Sequence[str], origin: str, kind: str) -> None:
    keys = list(map(normalize, names))
    if len(set(keys)) < len(keys):
        counts = Counter(keys)
        repeated = dict.fromkeys(n for n, key in zip(names, keys, strict=True) if counts[key] > 1)
        if "" in repeated:
            raise InputError(
                f"{origin} has more than one {kind} with no name. Name or remove them."
            )
        raise InputError(
            f"{origin} has more than one {kind} called {listing(repeated)}. "
            "Rename or remove all but one."
        )


class NameIndex:
    """Finds names in a list. Letter case is ignored where only one name matches."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = {normalize(name): place for place, name in enumerate(names)}
        self._folded: dict[str, int | None] = {}
        for key, place in self._exact.items():
            folded = key.casefold()
            self._folded[folded] = None if folded in self._folded else place

    def find(self, name: str) -> int | None:
        key = normalize(name)
        return self._exact[key] if key in self._exact else self._folded.get(key.casefold())

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None


def near_misses(names: Sequence[str], others: Sequence[str]) -> list[tuple[str, str]]:
    """Pair names with others that a typing slip or two would turn them into.

    A slip leaves the start or the end of a name intact, so its match lies close by when the
    names are sorted forwards or backwards. Only those neighbours are compared.
    """
    if len(others) < len(names):
        return [(name, other) for other, name in near_misses(others, names)]
    if not names:
        return []
    spelling = {fold(other): other for other in others}
    forwards, backwards = sorted(spelling), sorted(key[::-1] for key in spelling)
    pairs = []
    for name in names[:_MOST_SEARCHES]:
        key = fold(name)
        nearby = _around(forwards, key) + [other[::-1] for other in _around(backwards, key[::-1])]
        allowed = min(len(key) // 5, 2)
        if close := [other for other in nearby if _within(key, other, allowed)]:
            best = min(close, key=lambda other: not _within(key, other, 1))
            pairs.append((name, spelling[best]))
    return pairs


def _around(keys: list[str], key: str) -> list[str]:
    place = bisect(keys, key)
    return keys[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]


def _within(a: str, b: str, edits: int) -> bool:
    """Whether at most `edits` insertions, deletions, changes or swaps turn `a` into `b`."""
    if a == b or edits == 0 or abs(len(a) - len(b)) > edits:
        return a == b
    shared = next((i for i, letter in enumerate(a) if letter != b[i : i + 1]), len(a))
    a, b = a[shared:], b[shared:]
    rests = [(a[1:], b[1:]), (a[1:], b), (a, b[1:])]
    if a[:2] == b[1::-1]:
        rests.append((a[2:], b[2:]))
    return any(_within(*rest, edits - 1) for rest in rests)
