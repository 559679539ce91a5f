"""The TREES blocks of a NEXUS file."""

import re
from collections.abc import Iterator

import attrs

from gptem.data.quoting import unquote
from gptem.data.readers.statements import QUOTED, Statement, commands
from gptem.data.readers.trees.raw_tree import RawTree
from gptem.data.wording import excerpt
from gptem.errors import InputError

_WORD = re.compile(rf"{QUOTED}|\S+")
_WORD_OR_COMMA = re.compile(rf"{QUOTED}|,|[^\s,]+")
_TREE = re.compile(rf"(?:\*\s*)?({QUOTED}|[^=(]*)\s*=?\s*(.*)", re.DOTALL)


@attrs.frozen
class TreeEntry:
    """The Newick text of a tree, with its name and the taxa that its tip labels stand for.

    `replicate` tells apart the runs of a sampler that share a file.
    """

    name: str
    newick: Statement
    translation: dict[str, str] = attrs.Factory(dict)
    replicate: str = ""

    def translate(self, raw: RawTree) -> None:
        if not self.translation:
            return
        for node, label in raw.names.items():
            if label in self.translation:
                raw.names[node] = self.translation[label]
            elif label.isdigit() and label not in self.translation.values():
                raise InputError(f"{raw.origin}: the file lists no taxon for the tip {label}.")


def nexus_trees(text: str, origin: str) -> Iterator[TreeEntry]:
    numbered: dict[str, str] = {}
    translation = numbered
    for command in commands(text, origin):
        if command.name == "taxlabels":
            # Without a translate table, a tip may still be given by its place in this list.
            labels = [unquote(word) for word in _WORD.findall(command.body)]
            numeric = any(map(str.isdigit, labels))
            numbered = {} if numeric else {str(n): label for n, label in enumerate(labels, 1)}
        elif command.block not in ("trees", "smptrees"):
            continue
        elif command.name == "begin":
            translation = numbered
        elif command.name == "translate":
            translation = _translation(command.body, f"{origin}, line {command.statement.line}")
        elif command.name in ("tree", "utree"):
            name, newick = _TREE.findall(command.body)[0]
            # UTREE does not show that a tree is unrooted: MCMCTree writes it for dated trees.
            statement = attrs.evolve(command.statement, text=newick)
            yield TreeEntry(excerpt(unquote(name.strip() or "?")), statement, translation)
        elif command.name not in ("title", "link") and "(" in command.statement.text:
            raise InputError(
                f"{origin}, line {command.statement.line}: expected `tree NAME = (...);` "
                f"but found: {excerpt(command.statement.text)}"
            )


def _translation(body: str, origin: str) -> dict[str, str]:
    entries: list[list[str]] = [[]]
    for word in _WORD_OR_COMMA.findall(body):
        if word == ",":
            entries.append([])
        else:
            entries[-1].append(unquote(word))
    translation: dict[str, str] = {}
    for key, *name in filter(None, entries):
        if not name or key in translation:
            raise InputError(f"{origin}: the translate table needs one name for {excerpt(key)}.")
        translation[key] = " ".join(name)
    return translation
