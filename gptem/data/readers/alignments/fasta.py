"""FASTA, whose headers don't say where the name ends and the description begins."""

from collections import Counter
from collections.abc import Iterable, Sequence

from gptem.data.matching.names import NameIndex
from gptem.data.readers.alignments.sequences import Record, squeeze

_LONGEST_NAME = 12  # words


def parse_fasta(text: str) -> list[Record]:
    """Return the sequences under their whole headers. Lines that start with ; are comments."""
    entries: list[tuple[str, list[str]]] = []
    for line in map(str.strip, text.split("\n")):
        if line.startswith(">"):
            entries.append((line[1:].strip(), []))
        elif line and not line.startswith(";"):
            entries[-1][1].append(line)
    return [Record(header, squeeze("".join(lines))) for header, lines in entries]


def without_descriptions(records: Sequence[Record], known: Iterable[str]) -> list[Record]:
    """Cut each header down to a name.

    The name is the longest start of the header that is `known`, or else a first word that looks
    like an identifier, or else the whole header. So "Avenor albus" is never cut on a guess.
    """
    index = NameIndex(known)
    names = [_name(header, index) for header, _ in records]
    claims = Counter(names)
    # Cutting must not merge "Canis lupus dingo" into "Canis lupus". But a name that is written
    # with underscores does end at the blank, and if it is repeated the caller refuses it.
    return [
        Record(name if claims[name] == 1 or "_" in name else header, letters)
        for name, (header, letters) in zip(names, records, strict=True)
    ]


def _name(header: str, known: NameIndex) -> str:
    words = header.split()
    if len(words) < 2 or header in known:
        return header
    for count in range(min(len(words), _LONGEST_NAME), 0, -1):
        if (start := " ".join(words[:count])) in known:
            return start
    is_identifier = any(letter == "_" or letter.isdigit() for letter in words[0])
    return words[0] if is_identifier else header
