"""Trees from phyloXML and NeXML files."""

import io
import math
import re
from collections.abc import Hashable, Iterator
from xml.etree import ElementTree

from gptem.data.readers.trees.objects import from_biopython, from_links
from gptem.data.readers.trees.raw_tree import RawTree
from gptem.errors import InputError, note

_START = re.compile(r"\s*<[?!A-Za-z]")
_DECLARATION = re.compile(r"\s*<\?xml[^>]*>")


def is_xml(text: str) -> bool:
    return _START.match(text) is not None


def xml_trees(text: str, origin: str) -> list[tuple[str, RawTree]]:
    """Return the name and the tree for each tree in the text. An unnamed tree gets its number."""
    if "<!ENTITY" in text:
        raise InputError(f"{origin} defines XML entities, which no tree needs. Save it as Newick.")
    text = _DECLARATION.sub("", text, count=1)  # the text is decoded, so drop its declared encoding
    try:
        root = ElementTree.fromstring(text)
        kind = root.tag.rpartition("}")[2]
        trees = list(_nexml(root, origin) if kind == "nexml" else _phyloxml(text, kind, origin))
    except InputError:
        raise
    except Exception as error:  # Biopython raises many kinds, and recurses on deep trees
        raise InputError(f"{origin} is not readable XML ({error}). Save it as Newick.") from error
    if not trees:
        raise InputError(f"{origin} holds no tree.")
    note(f"{origin} is read as {'NeXML' if kind == 'nexml' else 'phyloXML'}.")
    return [(name or str(number), raw) for number, (name, raw) in enumerate(trees, 1)]


def _phyloxml(text: str, kind: str, origin: str) -> Iterator[tuple[str, RawTree]]:
    from Bio import Phylo

    if kind != "phyloxml":
        raise InputError(f"{origin} is XML, but neither NeXML nor phyloXML. Give the tree itself.")
    for tree in Phylo.parse(io.StringIO(text), "phyloxml"):
        raw = from_biopython(tree.root, origin)
        raw.rooted = None if tree.rooted else False
        raw.is_often_mismarked = True
        yield tree.name, raw


def _nexml(root: ElementTree.Element, origin: str) -> Iterator[tuple[str, RawTree]]:
    """Yield the name and the tree for each tree of a NeXML document.

    Biopython is not used, because it would name the tips by their ids and order them at random.
    """
    labels = {otu.get("id"): otu.get("label", otu.get("id")) for otu in root.iterfind(".//{*}otu")}
    for tree in root.iterfind(".//{*}trees/{*}tree"):
        names: dict[Hashable, str] = {
            node.get("id"): labels.get(node.get("otu")) or node.get("label", "")
            for node in tree.iterfind("{*}node")
        }
        links = (
            (edge.get("source"), edge.get("target"), float(edge.get("length", math.nan)))
            for edge in tree.iterfind("{*}edge")
        )
        yield tree.get("label", ""), from_links(links, names, origin)
