"""From the letters of named sequences to an `Alignment`."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gptem.data import limits
from gptem.data.alignment import UNKNOWN, Alignment, T
from gptem.data.matching.names import clean, refuse_repeats
from gptem.data.wording import counted, excerpt
from gptem.errors import InputError

# The IUPAC codes, each at the place of its bit mask.
CODES = " ACMGRSVTWYHKDBN"
MASKS = {code: mask for mask, code in enumerate(CODES) if mask} | {"U": T}
MASKS |= dict.fromkeys("X?-~", UNKNOWN)
MASKS |= {code.lower(): mask for code, mask in MASKS.items()}

_NOT_DNA = re.compile(f"[^{re.escape(''.join(MASKS))}]")
_TO_MASKS = bytes(MASKS.get(chr(byte), 0) for byte in range(256))


class Record(NamedTuple):
    name: str
    letters: str


def is_dna(letters: str) -> bool:
    return _NOT_DNA.search(letters) is None


def squeeze(letters: str) -> str:
    return "".join(letters.split())


def fill_matches(records: Sequence[Record], mark: str) -> list[Record]:
    """Replace the mark that stands for "as in the first sequence"."""
    filled = list(records[:1])
    for name, letters in records[1:]:
        first = records[0].letters
        if mark in letters and len(letters) == len(first):
            letters = "".join(b if a == mark else a for a, b in zip(letters, first, strict=True))
        filled.append(Record(name, letters))
    return filled


def to_alignment(records: Sequence[Record], origin: str, n_sites: int | None = None) -> Alignment:
    """Check and encode sequences. `n_sites` is their length if the file declares one."""
    if not any(letters for _, letters in records):
        raise InputError(f"{origin} holds no sequences.")
    limits.TAXA.check(len(records), origin)
    taxa = [clean(name, origin) for name, _ in records]
    if not all(taxa):
        raise InputError(f"{origin}: sequence {taxa.index('') + 1} has no name.")
    refuse_repeats(taxa, origin, "sequence")
    if n_sites is None:
        n_sites, _ = Counter(len(letters) for _, letters in records).most_common(1)[0]
    limits.SITES.check(n_sites, origin)
    for name, letters in records:
        if len(letters) != n_sites:
            raise InputError(
                f"{origin}: {excerpt(name)} has {counted(len(letters), 'site')}, not {n_sites:,}. "
                "The sequences must be aligned, with - for gaps."
            )
        if fault := _NOT_DNA.search(letters):
            raise InputError(
                f"{origin}: {excerpt(name)} has {excerpt(fault[0])} at site {fault.end()}, which "
                "is not a DNA code. Write N for an unknown base; proteins are not supported."
            )
    masks = "".join(letters for _, letters in records).encode().translate(_TO_MASKS)
    return Alignment(taxa, np.frombuffer(masks, np.uint8).reshape(len(taxa), n_sites))
