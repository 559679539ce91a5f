"""Alignments from files and other libraries."""

import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

from gptem.data.alignment import Alignment
from gptem.data.readers.alignments import phylip
from gptem.data.readers.alignments.fasta import parse_fasta, without_descriptions
from gptem.data.readers.alignments.nexus import parse_nexus_matrix
from gptem.data.readers.alignments.sequences import Record, squeeze, to_alignment
from gptem.data.readers.files import File, opened
from gptem.data.readers.statements import is_nexus
from gptem.data.wording import excerpt
from gptem.errors import InputError

_FASTA = re.compile(r"\s*(?:;[^\n]*\n\s*)*>")
_READ_BY_BIOPYTHON = {
    "clustal": re.compile(r"\s*(CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|Kalign)\b"),
    "stockholm": re.compile(r"\s*# STOCKHOLM"),
}


def read_alignment(
    source: object, *, known_taxa: Iterable[str] = (), encoding: str | None = None
) -> Alignment:
    """Read aligned DNA sequences.

    Args:
        source: The path of a FASTA, Clustal, Stockholm, PHYLIP or NEXUS file, a Biopython
            alignment, or a mapping from names to sequences.
        known_taxa: Names that help to tell a taxon from the description after it in a FASTA header.
        encoding: The encoding of a file that is not Unicode, such as "cp1252".
    """
    source = opened(source)
    origin = "The alignment"
    if isinstance(source, Alignment):
        return source
    if isinstance(source, File):
        return _parse(source.text(encoding), source.name, known_taxa)
    if isinstance(source, Mapping):
        records = [Record(str(name), _letters(sequence)) for name, sequence in source.items()]
        return to_alignment(records, origin)
    return to_alignment(without_descriptions(_from_biopython(source), known_taxa), origin)


def _parse(text: str, origin: str, known_taxa: Iterable[str]) -> Alignment:
    if _FASTA.match(text):
        return to_alignment(without_descriptions(parse_fasta(text), known_taxa), origin)
    for kind, start in _READ_BY_BIOPYTHON.items():
        if start.match(text):
            return to_alignment(_parse_with_biopython(text, kind, origin), origin)
    if is_nexus(text):
        records, n_sites = parse_nexus_matrix(text, origin)
    elif phylip.HEADER.match(text):
        records, n_sites = phylip.parse_phylip(text, origin)
    else:
        raise InputError(
            f"{origin} is not FASTA, PHYLIP, NEXUS, Clustal or Stockholm. These begin with >, with "
            f"two numbers or with the format's name, but it begins: {excerpt(text.lstrip())}"
        )
    return to_alignment(records, origin, n_sites)


class _GuardedStream(io.StringIO):
    """A text stream that raises an error if it is read again and again at its end.

    Biopython's Clustal reader would otherwise loop for ever on a file that is cut off.
    """

    reads_at_the_end = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        self.reads_at_the_end += not (line := super().readline(size))
        if self.reads_at_the_end > 100:
            raise ValueError("it ends too early")
        return line


def _parse_with_biopython(text: str, kind: str, origin: str) -> list[Record]:
    from Bio import AlignIO

    try:
        alignment = AlignIO.read(_GuardedStream(text.lstrip()), kind)
    except Exception as error:  # Biopython raises many kinds of exception
        raise InputError(
            f"{origin} is not one readable {kind.title()} alignment ({error})."
        ) from error
    if kind == "stockholm" and not text.rstrip().endswith("//"):
        raise InputError(f"{origin} does not end with //. Is the file cut off?")
    return [Record(record.id, _letters(record)) for record in alignment]


def _letters(sequence: object) -> str:
    sequence = getattr(sequence, "seq", sequence)
    if isinstance(sequence, bytes):
        return squeeze(sequence.decode("latin-1"))
    return squeeze("".join(map(str, sequence)) if isinstance(sequence, list) else str(sequence))


def _from_biopython(source: Any) -> list[Record]:
    if hasattr(source, "sequences"):  # Bio.Align.Alignment keeps its records without their gaps
        records = source.sequences
        rows = [source[place] for place in range(len(records))]
    else:
        records = rows = list(source) if isinstance(source, Iterable) else [None]
    if not all(hasattr(record, "id") and hasattr(record, "seq") for record in records):
        raise InputError(
            "An alignment must be a path, an Alignment, a Biopython alignment or a mapping from "
            f"names to sequences, not {type(source).__name__}."
        )
    return [Record(_header(r), _letters(row)) for r, row in zip(records, rows, strict=True)]


def _header(record: Any) -> str:
    """Put back together the FASTA header that Biopython cut at its first blank."""
    name, description = str(record.id), record.description or ""
    if description.split()[:1] == [name]:
        return description
    return name if description.startswith("<unknown") else f"{name} {description}".strip()
