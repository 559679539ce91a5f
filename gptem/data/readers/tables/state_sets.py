"""Cells that list several states, of which a taxon has one: a&b, a/b, (0 1) or {01}."""

import re
from collections.abc import Callable, Collection

UNKNOWN_WORDS = frozenset(["unknown", "uncertain", "undetermined", "no data", "not known"])
"""In a column of states, these say that any of the states is possible."""

_BRACKETED = re.compile(r"\((.*)\)|\{(.*)\}")
_JOINED, _LISTED = re.compile(r"[&/]"), re.compile(r"[\s,]+")


def parts_of(text: str, is_state: Callable[[str], bool]) -> list[str]:
    """Split a cell into the states that it seems to list. There is one part if it lists none."""
    bracketed = _BRACKETED.fullmatch(text)
    inside = (bracketed[1] or bracketed[2] or "").strip() if bracketed else text
    parts = _JOINED.split(inside)
    if bracketed and len(parts) == 1 and not is_state(inside):
        parts = _LISTED.split(inside)
        if len(parts) == 1 and all(c.isdecimal() or is_state(c) for c in inside):
            parts = list(inside)  # NEXUS runs its one-letter symbols together
    parts = [part.strip() for part in parts]
    return parts if parts and all(parts) else [text]


def is_set(text: str, parts: Collection[str], is_state: Callable[[str], bool]) -> bool:
    """Whether the `parts` are surely states: a name such as "trees & shrubs" may be just one."""
    if list(parts) == [text]:
        return False
    return bool(_BRACKETED.fullmatch(text)) or all(p.isdecimal() or is_state(p) for p in parts)
