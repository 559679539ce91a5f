"""The DNA matrix of a NEXUS file."""

import re
from functools import reduce
from operator import or_

from gptem.data.quoting import unquote
from gptem.data.readers.alignments.sequences import (
    CODES,
    MASKS,
    Record,
    fill_matches,
    is_dna,
    squeeze,
)
from gptem.data.readers.matrices import Matrix, find_matrix
from gptem.data.readers.statements import QUOTED

_NAMED_LINE = re.compile(rf"({QUOTED}|\S+)(.*)")
_BASE_SET = re.compile(r"[{(]([ACGTUacgtu?,/-]+)[})]")
_DNA_TYPES = ("dna", "rna", "nucleotide")


def parse_nexus_matrix(text: str, origin: str) -> tuple[list[Record], int]:
    """Return the sequences and their stated length."""
    matrix = find_matrix(text, origin, "DNA", _DNA_TYPES)
    matrix.refuse_layouts("Save it as FASTA.")
    n_sites = matrix.count("nchar")
    records = _records(matrix, n_sites)
    if match := matrix.settings.get("matchchar"):
        records = fill_matches(records, match)
    if all(len(letters) == n_sites for _, letters in records):  # else report the length later
        matrix.require_taxa(len(records))
    return records, n_sites


def _records(matrix: Matrix, n_sites: int) -> list[Record]:
    settings = matrix.settings
    unknown = {ord(mark): "?" for key in ("missing", "gap") for mark in settings.get(key, "")[:1]}

    def letters_of(text: str) -> str:
        return _BASE_SET.sub(_ambiguity_code, squeeze(text).translate(unknown))

    lines = [line.strip() for line in matrix.body.split("\n") if line.strip()]
    if matrix.is_on("interleave"):
        blocks: dict[str, list[str]] = {}
        for line in lines:
            name, rest = _NAMED_LINE.findall(line)[0]
            blocks.setdefault(unquote(name), []).append(letters_of(rest))
        return [Record(name, "".join(pieces)) for name, pieces in blocks.items()]

    entries: list[tuple[str, list[str]]] = []
    room = 0
    for line in lines:
        letters = letters_of(line)
        # A sequence that is too short must not swallow the next name.
        if not (
            len(letters) <= room and is_dna(letters.replace(settings.get("matchchar", "?"), ""))
        ):
            name, rest = _NAMED_LINE.findall(line)[0]
            entries.append((unquote(name), []))
            letters, room = letters_of(rest), n_sites
        entries[-1][1].append(letters)
        room -= len(letters)
    return [Record(name, "".join(pieces)) for name, pieces in entries]


def _ambiguity_code(bases: re.Match[str]) -> str:
    """Turn {AG} or (AG) into R. A set that holds a gap allows any base."""
    return CODES[reduce(or_, (MASKS.get(base, 0) for base in bases[1]))]
