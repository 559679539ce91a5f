"""Matching the rows of a table to taxa, with a record of the names that did not match exactly."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs

from gptem.data.matching.loose import alike_names
from gptem.data.matching.names import NameIndex, near_misses, normalize
from gptem.data.matching.taxa import Match
from gptem.data.offers import is_taken
from gptem.data.wording import counted, excerpt, listing
from gptem.errors import InputError, note, warn

SYNONYM, LOOSE, NO_TAXON, NO_ROW = (
    "synonym",
    "matched loosely",
    "not in the tree",
    "not in the table",
)


class NameMatch(NamedTuple):
    """A name that did not match exactly, and what became of it.

    `table` or `tree` is empty if that input has no matching name.
    """

    table: str
    tree: str
    outcome: str
    suggestion: str = ""


@attrs.frozen(eq=False)
class RowMatcher:
    """Matches names to `taxa`. In messages, the input that the taxa come from is called `other`."""

    taxa: Sequence[str]
    other: str
    synonyms: Mapping[str, str] = attrs.Factory(dict)

    def count(self, names: Sequence[str]) -> int:
        """Count the taxa that these names match."""
        return len(self.taxa) - len(self._match(names)[0].unclaimed)

    def match(
        self, names: Sequence[str], origin: str, *, ignore_unmatched: bool
    ) -> tuple[Match, list[NameMatch]]:
        """Match the names to the taxa. Return the match, and a record of the inexact names.

        The user is told what was guessed and what was left out. The table is refused if no name
        matches or, unless `ignore_unmatched` is true, if a name looks like a misspelt taxon.
        """
        match, record, subspecies = self._match(names)
        if len(match.unclaimed) == len(self.taxa):
            raise InputError(
                f"{origin} shares no name with {self.other}. It has {listing(match.strays[:3])}, "
                f"where {self.other} has {listing(self.taxa[:3])}. Correct the names, or list "
                "them in pairs in a file for --synonyms."
            )
        if not ignore_unmatched and (suggestions := match.suggestions()):
            question = (
                f"Are these names misspelt: {suggestions}? Their rows are left out, unless you "
                "correct them or pair them with --synonyms. --list-names FILE lists them all."
            )
            if not is_taken("ignore_unmatched", True, question):
                raise InputError(
                    f"{origin} has names that nearly match {self.other}: {suggestions}. Correct "
                    "them, pair them with --synonyms, or go on without those rows with "
                    "--ignore-unmatched. `gptem check --list-names FILE` lists them all."
                )
        for outcome, how in ((SYNONYM, "by their synonyms"), (LOOSE, "loosely")):
            if found := [row for row in record if row.outcome == outcome]:
                note(
                    f"{origin}: matched {counted(len(found), 'name')} to {self.other} {how}, as in "
                    f"{excerpt(found[0].table)} for {excerpt(found[0].tree)}. A run lists them in "
                    "names.csv."
                )
        if self.synonyms and match.strays and SYNONYM not in (row.outcome for row in record):
            warn(
                f"--synonyms matched no name of {origin}. Its first column must hold those, and "
                f"its second their names in {self.other}."
            )
        if subspecies:
            warn(
                f"{origin}: species were matched to tips that may be subspecies, such as "
                f"{listing(subspecies[:3])}. Check names.csv, and correct any with --synonyms."
            )
        if match.strays:
            warn(
                f"{origin}: left out {counted(len(match.strays), 'taxon', 'taxa')} "
                f"not in {self.other}: {listing(match.strays)}."
            )
        return match, [*record, *_left_over(match)]

    def _match(self, names: Sequence[str]) -> tuple[Match, list[NameMatch], list[str]]:
        distinct, renamed = list(dict.fromkeys(names)), {}
        if self.synonyms:
            index, targets = NameIndex(self.synonyms), list(self.synonyms.values())
            places = {name: index.find(name) for name in distinct}
            renamed = {name: targets[k] for name, k in places.items() if k is not None}
        current = [renamed.get(name, name) for name in distinct]
        exact = Match.of(current, self.taxa)
        likenesses = list(alike_names(exact.strays, exact.unclaimed if exact.strays else ()))
        if likenesses:  # drop a pair if its name also resembles a taxon that is already matched
            sure = set(alike_names(list(dict.fromkeys(current)), self.taxa))
            likenesses = [likeness for likeness in likenesses if likeness in sure]
        # Match species to subspecies only if most of the matched tips have such an extra epithet.
        longer = [x for x in likenesses if x.is_subspecies and x.taxon_is_longer]
        longer *= 2 * len(longer) > len(self.taxa) - len(exact.unclaimed) + len(likenesses)
        loose = {
            x.name: x.taxon for x in (*longer, *(x for x in likenesses if not x.is_subspecies))
        }

        final = {name: loose.get(new, new) for name, new in zip(distinct, current, strict=True)}
        match = Match.of([final[name] for name in names], self.taxa)
        found = dict(zip(names, match.place.tolist(), strict=True))
        record = [
            NameMatch(name, self.taxa[found[name]], SYNONYM if name in renamed else LOOSE)
            for name in distinct
            if found[name] >= 0 and normalize(final[name]) != normalize(name)
        ]
        strays = [name for name in distinct if found[name] < 0]
        return attrs.evolve(match, strays=strays), record, [x.taxon for x in longer]


def _left_over(match: Match) -> Iterator[NameMatch]:
    guesses = dict(near_misses(match.strays, match.unclaimed))
    guesses |= {
        x.name: x.taxon for x in alike_names(match.strays, match.unclaimed if match.strays else ())
    }
    yield from (NameMatch(name, "", NO_TAXON, guesses.get(name, "")) for name in match.strays)
    yield from (NameMatch("", taxon, NO_ROW) for taxon in match.unclaimed)
