"""Tables for spreadsheets, and trees for BEAST's tools."""

import csv
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from gptem.data.quoting import quote
from gptem.data.tree import Annotations, Tree
from gptem.data.wording import listing
from gptem.errors import warn

NEXUS_TREES_END = "End;\n"

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(
    path: str | os.PathLike[str], header: Iterable[str], rows: Iterable[Iterable[object]]
) -> None:
    """Write UTF-8 CSV in which no text is taken for a formula. NaN and None are empty cells."""
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        return "'" + value
    if isinstance(value, float | np.floating) and math.isnan(value):
        return None
    return value


def nexus_trees_header(taxa: Sequence[str]) -> str:
    """Open a NEXUS file of trees whose tips are `taxa`, in this order."""
    if bracketed := [name for name in taxa if "[" in name]:
        warn(
            "TreeAnnotator takes [ for the start of a comment even in a name, as in "
            f"{listing(bracketed)}. To use it, rename such taxa at the top of the file of trees."
        )
    names = [quote(name) for name in taxa]
    labels = "".join(f"\t\t{name}\n" for name in names)
    translate = ",\n".join(f"\t\t{number} {name}" for number, name in enumerate(names, 1))
    return (
        "#NEXUS\n\n"
        f"Begin taxa;\n\tDimensions ntax={len(names)};\n\tTaxlabels\n{labels}\t\t;\nEnd;\n\n"
        f"Begin trees;\n\tTranslate\n{translate}\n\t\t;\n"
    )


def nexus_tree_line(name: str, tree: Tree, annotations: Annotations | None = None) -> str:
    """Write one tree, with its line end, to follow `nexus_trees_header(tree.taxa)`."""
    newick = tree.to_newick(range(1, tree.n_tips + 1), annotations)
    return f"tree {quote(name)} = [&R] {newick}\n"


def write_name_matches(path: str | os.PathLike[str], rows: Iterable[Iterable[str]]) -> None:
    """Write the names that did not match exactly as a CSV file.

    Once its second column has been filled in, the file can be given to `--synonyms`.
    """
    write_table(path, ("name_in_table", "name_in_tree", "outcome", "suggestion"), rows)
