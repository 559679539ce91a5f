"""Plain-text tables."""

from collections.abc import Iterable, Sequence


def format_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Align cells in columns: numbers to the right, anything else to the left."""
    body = list(rows)
    columns = list(zip(header, *body, strict=True))
    padded = []
    for column in columns:
        pad = str.rjust if all(map(_looks_numeric, column[1:])) else str.ljust
        width = max(map(len, column))
        padded.append([pad(cell, width) for cell in column])
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))


def _looks_numeric(cell: str) -> bool:
    return not cell or cell.lstrip("+-<> ")[:1].isdigit()
