"""Matching names of the same taxon when one has extra marks or words, such as an author."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gptem.data.matching.names import normalize

Words = tuple[str, ...]

# Matching ignores the marks of grafted or extinct tips, Open Tree's numbers, and a family in
# capitals with any ranks after it.
_DECORATION = re.compile(r"[*†]+| ott ?[0-9]+$| [A-Z]+(?:IDAE|ACEAE)(?: [A-Z]+)*$")
_BEFORE_AN_AUTHOR = {"d'", "da", "de", "del", "du", "la", "le", "van", "von"}


class Likeness(NamedTuple):
    """A name and a taxon, one of which starts with all the words of the other."""

    name: str
    taxon: str
    is_subspecies: bool
    """Whether the extra words of the longer name may be the epithet of a subspecies."""
    taxon_is_longer: bool


def alike_names(names: Sequence[str], taxa: Sequence[str]) -> Iterator[Likeness]:
    """Yield the pairs in which one name starts the other, and neither has a second such partner."""
    ours, theirs = ({name: _words(name) for name in side} for side in (names, taxa))
    pairs = {*_starts(ours, theirs), *((name, taxon) for taxon, name in _starts(theirs, ours))}
    same = {(name, taxon) for name, taxon in pairs if len(ours[name]) == len(theirs[taxon])}
    settled = [{pair[side] for pair in same} for side in (0, 1)]
    pairs = same | {(a, b) for a, b in pairs if a not in settled[0] and b not in settled[1]}
    partners = [Counter(pair[side] for pair in pairs) for side in (0, 1)]
    for name, taxon in sorted(pairs):
        short, long = sorted((ours[name], theirs[taxon]), key=len)
        is_subspecies = _is_epithet(long[len(short) :])
        # A bare genus never matches a species, even if it is the only species of that genus.
        if partners[0][name] == partners[1][taxon] == 1 and not (is_subspecies and len(short) < 2):
            yield Likeness(name, taxon, is_subspecies, long is theirs[taxon])


def _words(name: str) -> Words:
    plain = _DECORATION.sub("", normalize(name.replace("×", " x ")))
    return tuple(plain.replace("|", " | ").replace("(", " (").split())


def _starts(short: dict[str, Words], long: dict[str, Words]) -> Iterator[tuple[str, str]]:
    """Yield each pair of names, from `short` and `long`, in which the first starts the second.

    Equal names count too.
    """
    by_words = defaultdict(list)
    for name, words in short.items():
        by_words[tuple(map(str.casefold, words))].append(name)
    for name, words in long.items():
        folded = tuple(map(str.casefold, words))
        for count in range(1, len(words) + 1):
            yield from ((start, name) for start in by_words.get(folded[:count], ()))


def _is_epithet(rest: Words) -> bool:
    if not rest or not rest[0].islower() or not re.fullmatch(r"[^\W\d][^\d]*", rest[0]):
        return False
    return rest[0] not in _BEFORE_AN_AUTHOR or not any(map(str.istitle, rest[1:]))
