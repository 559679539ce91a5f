"""PHYLIP, whose files don't say which of its layouts they have."""

import re
from collections.abc import Callable, Sequence

from gptem.data import limits
from gptem.data.readers.alignments.sequences import Record, fill_matches, is_dna, squeeze
from gptem.errors import InputError

HEADER = re.compile(r"\s*([0-9]{1,18})[ \t]+([0-9]{1,18})[ \tA-Za-z]*\n")

_Splitter = Callable[[str], Record]


def parse_phylip(text: str, origin: str) -> tuple[list[Record], int]:
    """Try each layout against the header's counts. Return the sequences and their stated length."""
    header = HEADER.match(text)
    assert header is not None
    n_taxa, n_sites = int(header[1]), int(header[2])
    limits.TAXA.check(n_taxa, origin)
    limits.SITES.check(n_sites, origin)
    lines = [line for line in text[header.end() :].split("\n") if line.strip()]
    if not 0 < n_taxa <= len(lines):
        raise InputError(f"{origin} announces {n_taxa:,} taxa but has {len(lines):,} more lines.")

    def n_sound(records: Sequence[Record]) -> int:
        return sum(len(letters) == n_sites and is_dna(letters) for _, letters in records)

    readings = [
        fill_matches(records, ".")
        for split in (_relaxed, _strict, _with_blanks)
        for records in (_interleaved(lines, n_taxa, split), _sequential(lines, n_sites, split))
    ]
    sound = {tuple(r) for r in readings if n_sound(r) == len(r) == n_taxa}
    if len(sound) > 1:
        raise InputError(f"{origin} fits more than one layout of PHYLIP. Save it as FASTA.")
    # If no layout fits, take the one that fits best, since it gives the most helpful error.
    best = list(sound.pop()) if sound else max(readings, key=n_sound)
    if len(best) > n_taxa or n_sound(best) == len(best) < n_taxa:
        raise InputError(f"{origin} announces {n_taxa:,} taxa but holds {len(best):,}.")
    return best, n_sites


def _relaxed(line: str) -> Record:
    name, *letters = line.split()
    return Record(name, "".join(letters))


def _strict(line: str) -> Record:
    return Record(line[:10].strip(), squeeze(line[10:]))


def _with_blanks(line: str) -> Record:
    """Split where a tab or two blanks end the name, as in PAML."""
    name, *letters = re.split(r"\t|  ", line.strip())
    return Record(name.strip(), squeeze("".join(letters)))


def _interleaved(lines: Sequence[str], n_taxa: int, split: _Splitter) -> list[Record]:
    records = []
    for taxon in range(n_taxa):
        name, letters = split(lines[taxon])
        # Some programs repeat the names in each block.
        rest = (line.removeprefix(name + " ") for line in lines[taxon + n_taxa :: n_taxa])
        records.append(Record(name, letters + squeeze("".join(rest))))
    return records


def _sequential(lines: Sequence[str], n_sites: int, split: _Splitter) -> list[Record]:
    records = []
    remaining = iter(lines)
    for line in remaining:
        name, letters = split(line)
        pieces, count = [letters], len(letters)
        while count < n_sites and (piece := squeeze(next(remaining, ""))):
            pieces.append(piece)
            count += len(piece)
        records.append(Record(name, "".join(pieces)))
    return records
