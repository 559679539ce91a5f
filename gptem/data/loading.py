"""From the user's inputs to a `Dataset`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import attrs
import numpy as np

from gptem.arrays import Ints
from gptem.data import checks
from gptem.data.column_kinds import kind_of, misuses
from gptem.data.dataset import Dataset, continuous_part
from gptem.data.discrete import DiscreteTrait
from gptem.data.inputs import Inputs, read_inputs, sources_of
from gptem.data.matching.names import NameIndex
from gptem.data.readers.files import opened
from gptem.data.readers.tables.covariates import CovariateReader
from gptem.data.readers.tables.dates import tip_ages
from gptem.data.readers.tables.sources import as_raw_table, is_array
from gptem.data.readers.tables.standard_errors import errors_by_cell, errors_table
from gptem.data.readers.tables.states import declarations
from gptem.data.readers.tables.traits import (
    find_columns,
    notation_of,
    to_table,
)
from gptem.data.table import TraitTable
from gptem.data.transforms import average_repeats, refuse_repeated_rows, take_logs
from gptem.data.wording import listing
from gptem.errors import InputError, collect_notes, warn
from gptem.setting_fields import as_texts

Repeats = Literal["error", "average", "keep"]


def load_dataset(
    traits: object,
    tree: object = None,
    alignment: object = None,
    *,
    standard_errors: object = None,
    dates: object = None,
    taxa: Sequence[object] | None = None,
    taxon_column: str | None = None,
    columns: Sequence[str] | None = None,
    log: Iterable[str] = (),
    missing: Iterable[str | float] | str | float = (),
    repeats: Repeats = "error",
    ignore_unmatched: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    covariates: Iterable[str] = (),
    binary: Iterable[str] = (),
    ordinal: Iterable[str] | Mapping[str, Iterable[object] | None] = (),
    nominal: Iterable[str] = (),
    synonyms: object = None,
    pick_tree: str | int | None = None,
    burn_in: float | None = None,
    branch_lengths: str | None = None,
) -> Dataset:
    """Read the inputs of an analysis, match them by name, and check them.

    Args:
        traits: A path, `TraitTable`, data frame, mapping from taxa to values, or 2-D array.
        tree: A path, Newick text, `Tree` or `Bio.Phylo` tree, or a sequence of these. From R,
            a `phylo` or `multiPhylo`.
        alignment: A path, `Alignment`, Biopython alignment, or mapping from names to sequences.
            Its taxa are those of the analysis.
        standard_errors: A table like `traits`. Where it has no value, the trait is exact.
        dates: A two-column table, or a mapping from taxa to dates; larger is later.
        taxa: The row names of inputs that are arrays.
        taxon_column: The column that names the taxa, if not the one that matches the tree.
        columns: The traits to use, or their names if the table has none.
        log: The traits and covariates to take natural logarithms of, before any averaging.
        missing: Codes for a missing value, besides the usual ones such as NA.
        repeats: What to do with several rows for one taxon: "error", "average" or "keep".
        ignore_unmatched: Go on even if an unmatched row looks like a misspelt taxon.
        encoding: The encoding of files that are not UTF-8 and have no byte-order mark.
        decimal: The tables' decimal mark, "." or ",". Naming it allows grouped thousands.
        sheet: The name of the sheet to read, if `traits` is a workbook.
        covariates: Columns of `traits`, of numbers or text, on which the traits' means depend.
        binary, nominal: Columns of two states, and of several without an order. Boolean and
            categorical columns of a data frame need not be named.
        ordinal: Columns of numeric codes, or a mapping from columns to their states, lowest first.
        synonyms: A table of two columns, or a mapping, from names in `traits` to the tree's.
        pick_tree, burn_in, branch_lengths: As for `read_trees`.
    """
    if repeats not in ("error", "average", "keep"):
        raise InputError(f'repeats must be "error", "average" or "keep", not {repeats!r}.')
    if dates is not None and alignment is None:
        raise InputError("--dates needs --alignment: a fixed tree already places its tips in time.")
    if taxa is not None and not any(map(is_array, (traits, standard_errors, dates))):
        raise InputError("taxa= names the rows of an array, but these inputs name their own rows.")
    columns = None if columns is None else as_texts(columns)
    declared = [
        *declarations("binary", binary, with_lists=False),
        *declarations("ordinal", ordinal, with_lists=True),
        *declarations("nominal", nominal, with_lists=False),
    ]
    choice = _Choice(
        columns, declared, as_texts(covariates), as_texts(log), as_texts(missing), decimal
    )
    standard_errors, dates = opened(standard_errors), opened(dates)

    with collect_notes() as notes:
        inputs = read_inputs(
            traits,
            tree,
            alignment,
            taxa=taxa,
            taxon_column=taxon_column,
            columns=columns,
            wanted=choice.wanted,
            synonyms=synonyms,
            ignore_unmatched=ignore_unmatched,
            encoding=encoding,
            sheet=sheet,
            pick_tree=pick_tree,
            burn_in=burn_in,
            branch_lengths=branch_lengths,
        )
        dataset, table, rows = _chosen(inputs, choice)
        origin = inputs.table.origin
        if standard_errors is not None:
            name = "The table of standard errors"
            cells = as_raw_table(
                standard_errors, name, taxa=taxa, traits=table.traits, encoding=encoding
            )
            measured, headings = continuous_part(dataset).traits, inputs.table.headings
            given = errors_table(cells, measured, headings, taxon_column, choice.missing, decimal)
            errors = errors_by_cell(given, cells.origin, table, ignore_unmatched=ignore_unmatched)
            dataset = attrs.evolve(dataset, standard_errors=errors[rows])
        if dates is not None:
            name, headings = "The table of dates", ("taxon", "date")
            cells = as_raw_table(
                dates, name, taxa=taxa, encoding=encoding, default_headings=headings
            )
            dataset = attrs.evolve(dataset, tip_ages=tip_ages(cells, inputs.matcher, decimal))
    sources = {**inputs.sources, **sources_of(standard_errors=standard_errors, dates=dates)}
    dataset = attrs.evolve(dataset, sources=sources, notes=notes, name_matches=inputs.name_matches)
    return _prepared(dataset, choice.log, repeats, origin)


@attrs.frozen
class _Choice:
    """What the options say of the table's columns."""

    columns: Sequence[str] | None
    declared: Sequence[DiscreteTrait]
    covariates: Sequence[str]
    log: Sequence[str]
    missing: Sequence[str]
    decimal: str | None

    @property
    def wanted(self) -> list[str]:
        return [*(self.columns or ()), *(t.name for t in self.declared), *self.covariates]


def _chosen(inputs: Inputs, choice: _Choice) -> tuple[Dataset, TraitTable, Ints]:
    """Read the chosen traits and covariates.

    Return the dataset, the trait table with all its rows, and the indices of the rows that the
    dataset uses, in the dataset's order.
    """
    raw, place, missing = inputs.table, inputs.match.place, choice.missing
    others = find_columns(choice.covariates, raw.headings, raw.origin, "--covariates")
    if raw.taxon_column in others:
        raise InputError(f"{raw.origin}: a covariate cannot be the column that names the taxa.")
    table = to_table(
        raw, None, choice.columns, missing, choice.decimal, others, choice.declared, place >= 0
    )
    if len(table.traits) < 2:
        found = listing(table.traits) or "none"
        raise InputError(f"{raw.origin}: at least 2 traits are needed. Found: {found}.")
    used = (*table.traits, *(raw.headings[k] for k in others))
    logged = [used[k] for k in find_columns(choice.log, used, "the analysis", "--log")]
    discrete = [trait.name for trait in table.discrete]
    if states := listing(name for name in logged if name in discrete):
        raise InputError(f"The states of {states} have no logarithms. Take that out of --log.")

    measured = [name for name in table.traits if name not in discrete]
    columns = (table.values[:, table.traits.index(name)] for name in measured)
    kinds = [kind_of(*pair, raw.headings) for pair in zip(measured, columns, strict=True)]
    for message in misuses(measured, kinds, were_chosen=choice.columns is not None):
        warn(f"{raw.origin}: {message}")

    covariates, taxa = None, inputs.matcher.taxa
    if others:
        numeric = [*map(raw.headings.index, measured), *others]
        has_traits = np.count_nonzero(~np.isnan(table.values), axis=1) > 0
        notation = notation_of(raw, numeric, missing, choice.decimal)
        reader = CovariateReader(raw, notation, table.taxa, taxa, place, has_traits)
        covariates = reader.read(others, logged)
    rows = np.argsort(place, kind="stable")[np.count_nonzero(place < 0) :]
    dataset = Dataset(
        taxa,
        table.traits,
        table.values[rows],
        place[rows],
        trees=inputs.trees,
        alignment=inputs.alignment,
        covariates=covariates,
        discrete=table.discrete,
    )
    return dataset, table, rows


def _prepared(given: Dataset, log: Sequence[str], repeats: Repeats, origin: str) -> Dataset:
    checks.check_missing_codes(given, origin)  # before logarithms and means disguise them
    dataset, index = given, NameIndex(given.traits)
    if logged := [place for place in map(index.find, log) if place is not None]:
        dataset = take_logs(dataset, logged, origin)
    if repeats == "average":
        dataset = average_repeats(dataset)
    elif repeats == "error":
        refuse_repeated_rows(dataset, origin)
    checks.check_variation(dataset, origin)
    checks.check_collinearity(dataset, given, origin)
    return dataset
