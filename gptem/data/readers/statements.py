"""Newick and NEXUS text as statements: split at semicolons, with comments taken out."""

import re
from collections.abc import Iterator

import attrs

from gptem.errors import InputError

# An apostrophe inside quotes should be doubled, but TreeAnnotator writes 'd'Orla'.
QUOTED = r"""'[^'\n]*(?:'['\w][^'\n]*)*'|"[^"\n]*(?:""[^"\n]*)*\""""

# A quote opens only at the start of a word: the one in d'Orla must not hide what follows.
_SPECIAL = re.compile(rf"""(?=[;\['"])(?:;|\[[^\[\]]*\]|\[|(?<![^\s(),;=\]])(?:{QUOTED}))""")
_BRACKET = re.compile(r"[\[\]]")
_NEXUS = re.compile(r"\s*#nexus", re.IGNORECASE)
# Blocks that were cut from a larger file lack the first line.
_BLOCK = re.compile(
    r"\s*(?:\[[^\[\]]*\]\s*)*begin\s+(?:taxa|trees|data|characters)\s*;", re.IGNORECASE
)


@attrs.frozen
class Statement:
    """Text up to a semicolon, or up to the end of the file if it isn't `closed`.

    `rooted` tells whether it held `[&R]` or `[&U]`, and is None if it held neither.
    """

    text: str
    line: int
    closed: bool
    rooted: bool | None


@attrs.frozen
class Command:
    """A NEXUS statement. `block` and `name` are in lower case; `body` follows the name."""

    block: str
    name: str
    body: str
    statement: Statement


def is_nexus(text: str) -> bool:
    return bool(_NEXUS.match(text) or _BLOCK.match(text))


def commands(text: str, origin: str) -> Iterator[Command]:
    """Yield the commands of a NEXUS file, each with the name of its block."""
    block = ""
    for statement in statements(_NEXUS.sub(lambda m: m[0][:-6], text, count=1), origin):
        name, body = [*statement.text.split(maxsplit=1), ""][:2]
        name = name.lower()
        if name == "begin":
            block = body.lower()
        yield Command(block, name, body, statement)
        if name in ("end", "endblock"):
            block = ""


def statements(text: str, origin: str) -> Iterator[Statement]:
    """Yield the statements of the text that are not empty, without their comments."""
    position, line = 0, 1
    while position < len(text):
        body, end, closed, rooted = _scan(text, position, origin)
        if stripped := body.strip():
            yield Statement(
                stripped, line + body.count("\n", 0, body.index(stripped[0])), closed, rooted
            )
        position, line = end, line + body.count("\n")


def _scan(text: str, start: int, origin: str) -> tuple[str, int, bool, bool | None]:
    """Read one statement. Return its text, where the next starts, `closed` and `rooted`."""
    pieces = []
    rooted = None
    position = start
    while special := _SPECIAL.search(text, position):
        token, position = special[0], special.end()
        if token[0] in "'\"":
            continue
        pieces.append(text[start : special.start()])
        if token == ";":
            return "".join(pieces), position, True, rooted
        if token == "[":
            position = _end_of_nested_comment(text, position, origin)
        elif token.upper() in ("[&R]", "[&U]"):
            rooted = token.upper() == "[&R]"
        pieces.append("\n" * text.count("\n", special.start(), position))
        start = position
    return "".join(pieces) + text[start:], len(text), False, rooted


def _end_of_nested_comment(text: str, start: int, origin: str) -> int:
    depth = 1
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            return bracket.end()
    if text.find(";", start) < 0:
        return len(text)  # the file was cut off inside the comment
    line = text.count("\n", 0, start) + 1
    raise InputError(f"{origin}, line {line}: a comment opens with [ and is never closed.")
