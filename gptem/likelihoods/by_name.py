"""Bringing the rows of a table into the order of a tree's tips."""

import math

import numpy as np

from gptem.arrays import Floats, Ints, frozen
from gptem.core import Constant, Node
from gptem.data.dataset import Dataset
from gptem.data.matching.taxa import Match
from gptem.data.readers.tables.traits import read_traits
from gptem.data.table import TraitTable
from gptem.data.tree_view import TreeView
from gptem.data.wording import listing
from gptem.errors import InputError, warn
from gptem.kernels.traits.contrasts import independent_contrasts

# Rows that did evolve on the tree reach this log likelihood ratio with probability below 10⁻⁴.
_SURPRISE = math.log(1e4)
_FEWEST_TIPS = 10


def rows_by_name(table: object, tree: TreeView) -> tuple[Floats, Ints] | None:
    """The rows of a labelled table, sorted by their tips, and each one's tip.

    It is None for a table whose rows have no names.
    """
    if (labelled := _labelled(table)) is None:
        return None
    match = Match.of(labelled.taxa, tree.taxa)
    if match.strays:
        if not np.any(match.place >= 0):
            warn(f"No row is named after a tip, so {listing(match.strays)} go by their order.")
            return None
        guesses = match.suggestions()
        warn(
            f"Left out the rows of {listing(match.strays)}, which the tree lacks."
            + f" Check {guesses}." * bool(guesses)
        )
    rows = np.argsort(match.place, kind="stable")[np.sum(match.place < 0) :]
    return labelled.values[rows], match.place[rows]


def one_row_a_tip(values: Floats, row_tip: Ints, tree: TreeView) -> Floats:
    """The `values`, once it is sure that each tip has exactly one row of them."""
    counts = np.bincount(row_tip, minlength=tree.n_tips)
    for fault, wrong in (("no row", counts == 0), ("several rows", counts > 1)):
        if wrong.any():
            raise InputError(
                f"The table has {fault} for {listing(np.array(tree.taxa)[wrong])}. Give each tip "
                "one row, or use IntegratedBrownianLikelihood."
            )
    return values


class TaxonRows(Constant[Floats]):
    """A table whose rows follow `taxa`. Nodes that are made from it cannot be matched by name."""

    def __init__(self, values: Floats, taxa: tuple[str, ...]) -> None:
        super().__init__(values, "rows")
        self.taxa = taxa


def require_tip_order(rows: Node[Floats], tree: TreeView) -> None:
    """Refuse a node that is made from a table whose taxa are in another order than the tips."""
    while rows.inputs:
        rows = rows.inputs[0]
    if isinstance(rows, TaxonRows) and rows.taxa != tree.taxa and set(rows.taxa) == set(tree.taxa):
        raise InputError(
            "The tree has its taxa in another order than the data set. Use dataset.trees[0], or "
            "tree.with_taxa(dataset.taxa)."
        )


def warn_if_out_of_order(values: Floats, tree: Node[TreeView], name: str) -> None:
    """Warn of unnamed rows, one a tip, that are far likelier without the tree than with it.

    A trait's mean and rate are integrated out. The exponential of the traits' mean log ratio then
    has an expectation of at most 1, which bounds the chance of a false alarm.
    """
    if tree.parameters or tree.value.is_pulled or len(values) < _FEWEST_TIPS:
        return
    ratios = [_log_ratio_against(tree.value, column) for column in values.T]
    if np.mean(ratios) > _SURPRISE:
        warn(
            f"Relatives are hardly alike in the rows of {name!r}. Rows without names must be in "
            "the order of tree.taxa: give the TraitTable or data frame itself, and they are "
            "matched by name. If they are in that order, the traits need a residual."
        )


def _log_ratio_against(tree: TreeView, column: Floats) -> float:
    seen = column[~np.isnan(column)]
    if len(seen) < _FEWEST_TIPS or not np.ptp(seen) or not tree.mean_depth:
        return 0.0
    lengths, vague = tree.length / tree.mean_depth, 1e8
    lengths[tree.order[-1]] = vague
    shape = tree.parent, lengths, tree.retention, tree.order
    contrasts, log_determinant, *_ = independent_contrasts(*shape, frozen(column[:, None]))
    if len(contrasts) < len(seen):  # tips coincide, so the two densities do not compare
        return 0.0
    squares = np.sum(contrasts[:-1] ** 2) / np.sum((seen - seen.mean()) ** 2)
    return (log_determinant - math.log(vague * len(seen)) + (len(seen) - 1) * math.log(squares)) / 2


def _labelled(table: object) -> TraitTable | None:
    if isinstance(table, Dataset):
        table = TraitTable(
            np.array(table.taxa)[table.row_taxon],
            table.traits,
            table.values,
            table.discrete,
            table.details,
        )
    elif hasattr(table, "columns") and hasattr(table, "index"):
        texts = (isinstance(cell, str) for cell in (*table.index[:1], *table.iloc[0]))  # type: ignore[attr-defined]
        table = read_traits(table) if table.index.name or any(texts) else None
    elif hasattr(table, "items"):
        table = read_traits(table)
    if isinstance(table, TraitTable) and table.discrete:
        names = listing(trait.name for trait in table.discrete)
        raise InputError(f"The states of {names} are not measurements. Use Liabilities for them.")
    if not isinstance(table, TraitTable):
        return None
    table.require_plain("Without LatentCells, the table of a likelihood")
    return table
