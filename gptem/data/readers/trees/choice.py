"""Which of the trees in a file to use: `--pick-tree` and `--burn-in`."""

import re
from collections.abc import Sequence

import attrs

from gptem.data.matching.names import NameIndex
from gptem.data.wording import counted, excerpt, listing, quoted
from gptem.errors import InputError, note, warn
from gptem.setting_fields import is_fraction

_FEWEST_IN_A_SAMPLE = 10
_FIRST_STATE = re.compile(r"(state|gen|rep|iteration|sample)[_. ]?0", re.IGNORECASE)


@attrs.frozen
class TreeChoice:
    pick: str | int | None = None
    burn_in: float | None = None

    def __attrs_post_init__(self) -> None:
        if self.burn_in is not None and not (is_fraction(self.burn_in) and self.burn_in < 1):
            raise InputError(
                f"--burn-in is a share, such as 0.1 for 10%, and not {self.burn_in!r}."
            )
        if self.pick is not None and self.burn_in is not None:
            raise InputError("--pick-tree takes one tree, so --burn-in cannot be used with it.")

    def places(self, names: Sequence[str], origin: str) -> range:
        """Return the indices of the trees to use, given the names of all the trees."""
        if self.pick is not None:
            place = self._find(names, origin)
            note(f"{origin}: only tree {place + 1} of {len(names):,} is used, {names[place]}.")
            return range(place, place + 1)
        first = int((self.burn_in or 0) * len(names) + 1e-9)
        if first:
            note(f"{origin}: {counted(first, 'tree')} of {len(names):,} left out as burn-in.")
        return range(first, len(names))

    def warn_unless_a_sample(self, names: Sequence[str], origin: str) -> None:
        """Warn if the trees' names suggest alternative trees, or a sample with its burn-in.

        The names are the only clue: nothing in a file says that its trees are a posterior sample.
        """
        if len(names) < 2 or self != TreeChoice():
            return
        stems = {re.sub(r"[0-9]+", "", name) for name in names}
        if _FIRST_STATE.fullmatch(names[0]):
            warn(
                f"{origin} starts at {names[0]}, so its first trees may be from before that "
                "analysis converged. Leave them out with --burn-in 0.1, or say --burn-in 0."
            )
        elif len(stems) > 1 or (stems == {""} and len(names) < _FEWEST_IN_A_SAMPLE):
            warn(
                f"{origin} has {len(names):,} trees ({listing(names)}), which are taken for a "
                "posterior sample. If they are alternatives, such as other datings, choose one, as "
                f"in --pick-tree {quoted(names[0])}. If they are a sample, say --burn-in 0."
            )

    def _find(self, names: Sequence[str], origin: str) -> int:
        text = str(self.pick).removesuffix(".0") if isinstance(self.pick, float) else str(self.pick)
        place = NameIndex(names).find(text)
        if place is not None and names.count(names[place]) == 1:
            return place
        if text.isdecimal() and 1 <= int(text[:18]) <= len(names):
            return int(text) - 1
        raise InputError(
            f"--pick-tree {excerpt(text)} is not one tree of {origin}. Give a number from 1 to "
            f"{len(names):,}, or one of the names: {listing(names)}."
        )
