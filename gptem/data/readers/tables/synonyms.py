"""The table of synonyms, which pairs names in the trait table with names in the tree."""

from collections.abc import Mapping

from gptem.data.matching.names import normalize
from gptem.data.readers.files import File
from gptem.data.readers.numbers import MISSING_MARKS
from gptem.data.readers.tables.raw_table import Row, as_cell, as_name
from gptem.data.readers.tables.sources import rows_of
from gptem.data.wording import excerpt
from gptem.errors import InputError


def read_synonyms(source: object, encoding: str | None) -> dict[str, str]:
    """Return a mapping from normalized names in the trait table to names in the tree.

    Columns after the second, and rows with one side empty or NA, are ignored, so an edited
    names.csv can be used. A header does no harm, since it matches no row of the trait table.
    """
    if isinstance(source, File):
        origin, rows = source.name, rows_of(source, encoding, None)[0]
    elif isinstance(source, Mapping) or hasattr(source, "itertuples"):
        pairs = source.items() if isinstance(source, Mapping) else source.itertuples(index=False)
        origin, rows = "synonyms", [Row(k, list(map(as_cell, x))) for k, x in enumerate(pairs, 1)]
    else:
        raise InputError("synonyms must be a path, a mapping or a data frame of two columns.")
    found: dict[str, str] = {}
    for line, cells in rows:
        if cells and str(cells[0]).startswith("#"):
            continue
        name, taxon = (as_name(cell, origin) for cell in [*cells, "", ""][:2])
        if not MISSING_MARKS.isdisjoint([name.lower(), taxon.lower()]):
            continue
        if normalize(found.setdefault(normalize(name), taxon)) != normalize(taxon):
            raise InputError(
                f"{origin}, line {line}: {excerpt(name)} already has another name in the tree, "
                f"{excerpt(found[normalize(name)])}. Keep one."
            )
    if not found:
        raise InputError(
            f"{origin} needs two columns, with commas or tabs between them: a name in the table, "
            "and its name in the tree."
        )
    return found
