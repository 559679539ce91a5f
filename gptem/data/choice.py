"""Reading the columns that the options choose, each as what they say that it is."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from gptem.arrays import Ints
from gptem.data.column_kinds import kind_of, misuses
from gptem.data.covariates import power_of
from gptem.data.dataset import Dataset
from gptem.data.details import COUNT, CellDetails
from gptem.data.discrete import DiscreteTrait
from gptem.data.group_choice import GroupChoice
from gptem.data.inputs import Inputs
from gptem.data.matching.names import NameIndex
from gptem.data.readers.tables.counts import CountColumn, count_columns, named_pairs, read_sizes
from gptem.data.readers.tables.covariates import CovariateReader, find_covariates
from gptem.data.readers.tables.raw_table import RawTable
from gptem.data.readers.tables.traits import find_columns, notation_of, to_table
from gptem.data.table import TraitTable
from gptem.data.wording import excerpt, listing
from gptem.errors import InputError, note, warn
from gptem.setting_fields import as_texts


@attrs.frozen(kw_only=True)
class Choice:
    """What the options of `load_dataset` say of the table's columns."""

    columns: Sequence[str] | None
    declared: Sequence[DiscreteTrait]
    nominal: object
    counts: object
    proportion: object
    covariates: Sequence[str] = attrs.field(converter=as_texts)
    log: Sequence[str] = attrs.field(converter=as_texts)
    floor: Sequence[str] = attrs.field(converter=as_texts)
    ceiling: Sequence[str] = attrs.field(converter=as_texts)
    missing: Sequence[str] = attrs.field(converter=as_texts)
    decimal: str | None
    groups: GroupChoice

    def discrete(self, headings: Sequence[str] = ()) -> list[DiscreteTrait]:
        """The `declared` traits and the nominal ones, whose only state is any chosen baseline."""
        option = self.nominal
        if isinstance(option, Mapping):  # `simulate` maps to lists, which name no baseline
            option = {name: x if np.isscalar(x) else None for name, x in option.items()}
        pairs = named_pairs(COUNT, option, headings)
        nominal = (DiscreteTrait(name, "nominal", filter(None, [state])) for name, state in pairs)
        return [*self.declared, *nominal]

    @property
    def wanted(self) -> list[str]:
        """The columns that the table should have."""
        counted = (
            name
            for name, _ in named_pairs(COUNT, self.counts) + named_pairs(COUNT, self.proportion)
        )
        covariates = (*self.covariates, *(power_of(name)[0] for name in self.covariates))
        return [
            *(self.columns or ()),
            *(t.name for t in self.discrete()),
            *counted,
            *covariates,
            *as_texts(self.groups.column),
        ]


def read_chosen(inputs: Inputs, choice: Choice) -> tuple[Dataset, TraitTable, Ints]:
    """Read the chosen traits and covariates.

    Return the dataset, the trait table with all its rows, and the indices of the rows that the
    dataset uses, in the dataset's order.
    """
    raw, place, missing = inputs.table, inputs.match.place, choice.missing
    terms = find_covariates(raw, choice.covariates)
    counted = count_columns(raw, choice.counts, choice.proportion)
    covariates = list(dict.fromkeys(column for column, _ in terms))
    of_groups = choice.groups.place(inputs)
    _require_one_use(raw, choice, counted, covariates, of_groups)
    others = [*covariates, *(c.size_place for c in counted if c.size_place is not None)]
    table = to_table(
        raw,
        None,
        choice.columns,
        missing,
        choice.decimal,
        [*others, *of_groups],
        choice.discrete(raw.headings),
        place >= 0,
        [column.place for column in counted],
    )
    if len(table.traits) < 2:
        found = listing(table.traits) or "none"
        raise InputError(f"{raw.origin}: at least 2 traits are needed. Found: {found}.")
    used = (*table.traits, *(raw.headings[k] for k in covariates))
    logged = [used[k] for k in find_columns(choice.log, used, "the analysis", "--log")]
    numeric = [name for name in table.traits if name not in (t.name for t in table.discrete)]
    measured = [name for name in numeric if name not in (raw.headings[c.place] for c in counted)]
    _require_measurements(table, choice, logged, measured)
    _warn_of_misuses(raw, table, measured, were_chosen=choice.columns is not None)

    rows = np.argsort(place, kind="stable")[np.count_nonzero(place < 0) :]
    values, details, predictors = table.values.copy(), list(table.details), None
    if others or counted:
        notation = notation_of(
            raw, [*map(raw.headings.index, numeric), *others], missing, choice.decimal
        )
    for column in counted:
        details.append(sizes := read_sizes(raw, column, table.taxa, notation, place >= 0))
        values[np.isnan(sizes["size"]), table.traits.index(sizes.trait)] = np.nan
    if terms:
        has_traits = np.count_nonzero(~np.isnan(values), axis=1) > 0
        reader = CovariateReader(raw, notation, table.taxa, inputs.matcher.taxa, place, has_traits)
        predictors = reader.read(terms, logged, rows)
    dataset = Dataset(
        inputs.matcher.taxa,
        table.traits,
        values[rows],
        place[rows],
        trees=inputs.trees,
        alignment=inputs.alignment,
        covariates=predictors,
        discrete=table.discrete,
        details=_of_rows(details, rows),
    )
    return attrs.evolve(dataset, groups=choice.groups.read(inputs, dataset, missing)), table, rows


def _of_rows(details: Sequence[CellDetails], rows: Ints) -> list[CellDetails]:
    """The details of some rows, without those of traits whose ranges were all in other rows."""
    kept = (each.of_rows(rows) for each in details)
    return [each for each in kept if "size" in each.columns or each.is_vague.any()]


def _require_one_use(
    raw: RawTable,
    choice: Choice,
    counted: Sequence[CountColumn],
    covariates: Sequence[int],
    of_groups: Sequence[int],
) -> None:
    declared = NameIndex([t.name for t in choice.discrete(raw.headings)])
    chosen = NameIndex(choice.columns or ())
    for place in of_groups:
        if raw.headings[place] in declared or place in (column.place for column in counted):
            raise InputError(
                f"{excerpt(raw.headings[place])} is named in --groups and as a trait. Keep one."
            )
        if raw.headings[place] in chosen:
            note(
                f"{raw.origin}: {excerpt(raw.headings[place])} gives the groups, so it is no trait."
            )
    for column in counted:
        name = raw.headings[column.place]
        if column.place in covariates or name in declared:
            use = "a covariate" if column.place in covariates else "a discrete trait"
            raise InputError(f"{excerpt(name)} is named as a {column.kind} and as {use}. Keep one.")
        if column.size_place is not None and (size := raw.headings[column.size_place]) in chosen:
            note(f"{raw.origin}: {excerpt(size)} belongs to {excerpt(name)}, so it is no trait.")


def _require_measurements(
    table: TraitTable, choice: Choice, logged: Sequence[str], measured: Sequence[str]
) -> None:
    """Refuse logarithms, floors and ceilings of states and counts."""
    discrete = [trait.name for trait in table.discrete]
    if states := listing(name for name in logged if name in discrete):
        raise InputError(f"The states of {states} have no logarithms. Take that out of --log.")
    if counts := listing(name for name in logged if name in table.traits and name not in measured):
        raise InputError(
            f"The model of {counts} takes logarithms itself, of what is expected. Take that out "
            "of --log."
        )
    for flag, names in (("--floor", choice.floor), ("--ceiling", choice.ceiling)):
        traits = (table.traits[k] for k in find_columns(names, table.traits, "the analysis", flag))
        if wrong := listing(name for name in traits if name not in measured):
            raise InputError(
                f"{flag} is for measurements, not counts or states. Leave out {wrong}."
            )


def _warn_of_misuses(
    raw: RawTable, table: TraitTable, measured: Sequence[str], were_chosen: bool
) -> None:
    plain = [name for name in measured if name not in (each.trait for each in table.details)]
    kinds = [kind_of(x, table.values[:, table.traits.index(x)], raw.headings) for x in plain]
    for message in misuses(plain, kinds, were_chosen):
        warn(f"{raw.origin}: {message}")
