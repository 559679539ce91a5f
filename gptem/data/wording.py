"""Lists, counts and excerpts as they appear in messages."""

import re
import shlex
from collections.abc import Iterable

LISTED = 8
_EXCERPT = 80


def excerpt(text: str) -> str:
    """Shorten text from a file, and keep its control characters off the terminal."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:_EXCERPT])
    return shown + "..." if len(text) > _EXCERPT else shown


def listing(items: Iterable[str]) -> str:
    """Join as in "a, b and c", cutting a long list short."""
    items = list(items)
    shown = [excerpt(item) for item in items[:LISTED]]
    if len(items) > LISTED:
        shown.append(f"{len(items) - LISTED:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def quoted(word: str) -> str:
    """Quote text so that it is one word on a command line.

    Double quotes are used wherever they are enough, because they work in all shells.
    """
    if re.fullmatch(r"[\w.,:=+/-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!]|\\(\\|$)', word) else f'"{word}"'


def quoted_list(names: Iterable[str]) -> str:
    """Join names with commas, quoted so that they can be the value of a command-line option."""
    return quoted(comma_list(names))


def comma_list(names: Iterable[str]) -> str:
    """Join names with commas, and put those that hold one in double quotes."""
    cells = (
        '"' + name.replace('"', '""') + '"' if re.search('[,"]', name) else name for name in names
    )
    return ",".join(cells)
