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
from gptem.data.readers.statements import QUOTED, commands
from gptem.data.wording import excerpt
from gptem.errors import InputError

_SETTING = re.compile(rf"(\w+)(?:\s*=\s*({QUOTED}|\S+))?")
_NAMED_LINE = re.compile(rf"({QUOTED}|\S+)(.*)")
_BASE_SET = re.compile(r"[{(]([ACGTUacgtu,/]+)[})]")
_DNA_TYPES = ("dna", "rna", "nucleotide")

_Settings = dict[str, str]


def parse_nexus_matrix(text: str, origin: str) -> tuple[list[Record], int]:
    """Return the sequences and their stated length."""
    matrix, settings = _find_matrix(text, origin)
    for layout in ("transpose", "nolabels"):
        if _is_on(settings, layout):
            raise InputError(
                f"{origin}: a matrix with {layout} is not supported. Save it as FASTA."
            )
    n_sites = _count(settings, "nchar", origin)
    records = _records(matrix, n_sites, settings)
    if match := settings.get("matchchar"):
        records = fill_matches(records, match)
    is_whole = all(len(letters) == n_sites for _, letters in records)  # else that error says more
    if is_whole and "ntax" in settings and _count(settings, "ntax", origin) != len(records):
        raise InputError(f"{origin} announces {settings['ntax']} taxa but holds {len(records):,}.")
    return records, n_sites


def _find_matrix(text: str, origin: str) -> tuple[str, _Settings]:
    matrices = []
    settings: _Settings = {}
    for command in commands(text, origin):
        if command.block not in ("taxa", "data", "characters"):
            continue
        if command.name in ("dimensions", "format"):
            for key, value in _SETTING.findall(command.body):
                settings[key.lower()] = unquote(value) if value else "yes"
        elif command.name == "matrix":
            if not command.statement.closed:
                raise InputError(f"{origin}: the matrix has no closing ;. Is the file cut off?")
            matrices.append((command.body, settings))
            settings = {}
    dna = [found for found in matrices if found[1].get("datatype", "dna").lower() in _DNA_TYPES]
    if len(dna) > 1:
        raise InputError(f"{origin} holds {len(dna)} DNA matrices. Join them, or keep one.")
    if not dna:
        kinds = "".join(f", only datatype={excerpt(s['datatype'])}" for _, s in matrices[:1])
        raise InputError(f"{origin} holds no DNA matrix{kinds}.")
    return dna[0]


def _is_on(settings: _Settings, key: str) -> bool:
    return settings.get(key, "no").lower() not in ("no", "false")


def _count(settings: _Settings, key: str, origin: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", settings.get(key, "")):
        raise InputError(f"{origin}: the dimensions command needs {key}= and a whole number.")
    return int(settings[key])


def _records(matrix: str, n_sites: int, settings: _Settings) -> list[Record]:
    unknown = {ord(mark): "?" for key in ("missing", "gap") for mark in settings.get(key, "")[:1]}

    def letters_of(text: str) -> str:
        return _BASE_SET.sub(_ambiguity_code, squeeze(text)).translate(unknown)

    lines = [line.strip() for line in matrix.split("\n") if line.strip()]
    if _is_on(settings, "interleave"):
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
    """Turn {AG} or (AG) into R."""
    return CODES[reduce(or_, (MASKS.get(base, 0) for base in bases[1]))]
