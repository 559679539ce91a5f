"""The Newick notation, read without recursion."""

import re
from functools import partial

from gptem.data.quoting import unquote
from gptem.data.readers.numbers import PLAIN_NUMBER
from gptem.data.readers.statements import QUOTED
from gptem.data.readers.trees.raw_tree import RawTree
from gptem.data.wording import counted, excerpt
from gptem.errors import InputError

# A node is a quoted or bare label, a length, and the mark that ends them. All may be empty, so the
# pattern matches wherever the last match ended, and no text is passed over.
_NODE = re.compile(rf"(?:\s*({QUOTED})\s*|([^(),:]*))(:[^(),]*)?([(),]|\Z)")
# SIMMAP gives each branch as the times that it spent in some states: `:{wood,1.5:marsh,0.2}`.
_MAPPED_BRANCH = re.compile(rf"({QUOTED})|:\{{([^{{}}]*)\}}")
_MAPPED = ":{}"


def parse_newick(text: str, origin: str, rooted: bool | None = None) -> RawTree:
    """Read one tree from text without comments or the final semicolon."""
    maps: list[list[tuple[str, float]]] = []
    if ":{" in text:
        text = _MAPPED_BRANCH.sub(partial(_set_aside, maps, origin), text)
    if not text.startswith("("):
        raise InputError(
            f"{origin} is not a Newick or NEXUS tree: a tree begins with (, "
            f"but here stands: {excerpt(text) or 'nothing'}"
        )
    raw = RawTree(origin, rooted)
    node = raw.add_node(-1)
    depth = 0
    is_tip = True
    for quoted, bare, length, mark in _NODE.findall(text):
        bare = bare.strip()
        if "'" in bare or bare.startswith('"'):
            raise InputError(
                f"{origin}: the name {excerpt(bare)} has an unclosed quote. Put the whole name "
                "in single quotes and double any apostrophe in it, as in 'd''Orla'."
            )
        if mark == "(":
            if quoted or bare or length or not is_tip:
                raise InputError(
                    f"{origin}: unexpected ( after {excerpt(quoted + bare + length) or ')'}. "
                    "A comma or semicolon is absent, or a name with brackets needs quotes."
                )
            node, depth = raw.add_node(node), depth + 1
            continue
        if not mark and depth:
            raise InputError(
                f"{origin}: the tree ends with {counted(depth, 'bracket')} unclosed. "
                "Is the file cut off?"
            )
        if is_tip:  # the labels of inner nodes are support values or clade names
            raw.names[node] = unquote(quoted) if quoted else bare
        if length.strip() == _MAPPED and len(raw.maps) < len(maps):
            raw.maps[node] = parts = maps[len(raw.maps)]
            raw.length[node] = min(sum(time for _, time in parts), 1e300)
        elif length:
            raw.length[node] = _length(length[1:].strip(), quoted or bare, origin)
        if not mark:
            break
        if not depth:
            raise InputError(f"{origin}: unexpected {mark} after the tree's last bracket closes.")
        node, is_tip = raw.parent[node], mark == ","
        if is_tip:
            node = raw.add_node(node)
        else:
            depth -= 1
    return raw


def _set_aside(maps: list[list[tuple[str, float]]], origin: str, match: re.Match[str]) -> str:
    """Add the parts of a mapped branch to `maps`, and leave a mark in their place."""
    if match[1]:
        return match[1]
    parts = (part.rpartition(",") for part in match[2].split(":"))
    maps.append(
        [(_state(state), _length(t.strip(), "a mapped state", origin)) for state, _, t in parts]
    )
    return _MAPPED


def _state(text: str) -> str:
    state = text.strip()
    return unquote(state) if re.fullmatch(QUOTED, state) else state


def _length(text: str, label: str, origin: str) -> float:
    if not PLAIN_NUMBER.fullmatch(text):
        raise InputError(
            f'{origin}: "{excerpt(text)}", after {excerpt(label) or "an inner node"}, is not a '
            "branch length. A name with a colon needs single quotes."
        )
    return float(text)
