"""From the user's inputs to a `Dataset`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import attrs

from gptem.data import checks
from gptem.data.bounds import check_bounds, with_limits
from gptem.data.choice import Choice, read_chosen
from gptem.data.dataset import Dataset, continuous_part
from gptem.data.group_choice import GroupChoice
from gptem.data.inputs import Inputs, read_inputs, sources_of
from gptem.data.logarithms import take_logs
from gptem.data.matching.names import NameIndex
from gptem.data.readers.files import opened
from gptem.data.readers.tables.dates import tip_ages
from gptem.data.readers.tables.sources import as_raw_table, is_array
from gptem.data.readers.tables.standard_errors import errors_by_cell, errors_table
from gptem.data.readers.tables.states import declarations
from gptem.data.repeats import average_repeats, refuse_repeated_rows
from gptem.errors import InputError, collect_notes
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
    nominal: Iterable[str] | Mapping[str, object] = (),
    synonyms: object = None,
    pick_tree: str | int | None = None,
    burn_in: float | None = None,
    branch_lengths: str | None = None,
    floor: Iterable[str] = (),
    ceiling: Iterable[str] = (),
    counts: Iterable[str] | Mapping[str, str | None] = (),
    proportion: Iterable[str] | Mapping[str, str] = (),
    groups: str | None = None,
    clade: Iterable[str] | Mapping[str, Iterable[str]] = (),
    groups_from_tree: bool = False,
    largest_groups: int | None = None,
) -> Dataset:
    """Read the inputs of an analysis, match them by name, and check them.

    Args:
        traits: The table of traits, as a path, `TraitTable`, data frame, mapping from taxa to
            values, or 2-D array.
        tree: A path, Newick text, `Tree` or `Bio.Phylo` tree, or a sequence of these. From R, it
            may be a `phylo` or `multiPhylo`.
        alignment: DNA sequences, as a path, `Alignment`, Biopython alignment, or mapping from names
            to sequences. Its taxa are then those of the analysis.
        standard_errors: A table like `traits` with the known error of each value, in the trait's
            own units. A value without an error counts as exact.
        dates: When each sequence was sampled, as a table of two columns or a mapping from taxa. A
            date is a number, where larger is later, or a day such as "2019-07-02", which counts in
            years.
        taxa: The names of the rows, for inputs that are plain arrays.
        taxon_column: The column that names the taxa; by default, the one that matches the tree.
        columns: The traits to use, or their names if the table has none.
        log: The traits and covariates to take natural logarithms of, before any averaging.
        missing: Codes for a missing value, besides the usual ones such as NA.
        repeats: What to do with several rows for one taxon. "error" refuses them, "average" takes
            their mean, and "keep" treats them as individuals. If it is not given, `fit` keeps them
            where the model has a residual.
        ignore_unmatched: Whether to go on even if an unmatched row looks like a misspelt taxon.
        encoding: The encoding of files that are not Unicode, such as "cp1252".
        decimal: The tables' decimal mark, "." or ",". Naming it allows grouped thousands.
        sheet: The name of the sheet to read, if `traits` is a workbook.
        covariates: Columns of `traits`, of numbers or text, on which the traits' means depend.
            "mass^2" is the square of one. They may differ among the rows of a taxon.
        binary: The columns that have two states. Boolean and categorical columns of a data frame
            need not be named.
        ordinal: The columns that have ordered states, as numeric codes; or a mapping from columns
            to their states, lowest first.
        nominal: The columns that have several states without an order. "diet=insects", or a
            mapping, chooses the baseline with which a trait's other states are compared; by default
            it is the commonest.
        synonyms: A table of two columns, or a mapping, from names in `traits` to the tree's.
        pick_tree: The name of the one tree to use from a file, or its number from 1.
        burn_in: The share of a sample of trees to leave out from its start, such as 0.1.
        branch_lengths: How to make up lengths for a tree that has none. "grafen" follows the sizes
            of the clades, and "equal" makes them all 1.
        floor: The traits whose smallest value is a limit of measurement, and means "this or less".
        ceiling: The traits whose largest value is a limit of measurement, and means "this or more".
        counts: The columns that count events. "eggs=hours", or a mapping, names the column with the
            exposure, such as the time watched.
        proportion: The columns that count cases out of trials, each with its column of trials, as
            in "infected=examined" or a mapping.
        groups: The column that sorts the taxa into groups, each of which gets its own graph.
        clade: Clades that each get their own graph, as in "name=a,b" or a mapping. Each clade
            starts at the last common ancestor of the taxa that are named.
        groups_from_tree: Whether each state that a SIMMAP tree maps on its branches gets its own
            graph.
        largest_groups: How many groups of the column or the tree to keep. The smaller ones are
            pooled.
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
    ]
    choice = Choice(
        columns=columns,
        declared=declared,
        nominal=nominal if isinstance(nominal, Mapping) else as_texts(nominal),
        counts=counts if isinstance(counts, Mapping) else as_texts(counts),
        proportion=proportion if isinstance(proportion, Mapping) else as_texts(proportion),
        covariates=covariates,
        log=log,
        floor=floor,
        ceiling=ceiling,
        missing=missing,
        decimal=decimal,
        groups=GroupChoice(
            column=groups, clades=clade, from_tree=groups_from_tree, largest=largest_groups
        ),
    )
    standard_errors, dates = opened(standard_errors), opened(dates)

    with collect_notes() as notes:
        # `check` reads the inputs once, and then tries several choices of columns on them.
        inputs = (
            traits
            if isinstance(traits, Inputs)
            else read_inputs(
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
                keep_states=choice.groups.from_tree,
                pick_tree=pick_tree,
                burn_in=burn_in,
                branch_lengths=branch_lengths,
            )
        )
        dataset, table, rows = read_chosen(inputs, choice)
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
    return _prepared(dataset, choice, repeats, origin)


def _prepared(given: Dataset, choice: Choice, repeats: Repeats, origin: str) -> Dataset:
    checks.check_missing_codes(given, origin)  # before logarithms and means disguise them
    logged, floors, ceilings = (
        [place for place in map(NameIndex(given.traits).find, names) if place is not None]
        for names in (choice.log, choice.floor, choice.ceiling)
    )
    dataset = with_limits(given, floors, ceilings, logged)
    checks.check_errors_of_measurements(dataset)
    if logged:
        dataset = take_logs(dataset, logged, origin)
    if repeats == "average":
        dataset = average_repeats(dataset)
    elif repeats == "error":
        refuse_repeated_rows(dataset, origin)
    check_bounds(dataset, origin)
    checks.check_variation(dataset, origin)
    checks.check_collinearity(given, dataset.logged, origin)
    return dataset
