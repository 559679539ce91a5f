"""Trait values on the scale on which a model sees them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import compress
from typing import Any

import attrs
import numpy as np

from gptem.arrays import Array, Bools, Floats, Ints
from gptem.data.cells import Cells, ColumnKind
from gptem.data.dataset import Dataset
from gptem.data.details import BOUNDS, CellDetails
from gptem.data.discrete import DiscreteColumns, DiscreteTrait
from gptem.data.matching.names import refuse_repeats
from gptem.data.matching.taxa import Match
from gptem.data.readers.tables.traits import read_traits
from gptem.data.value import as_floats, as_ints
from gptem.data.wording import listing
from gptem.errors import InputError, ModelError
from gptem.matrices import shared_rows


@attrs.frozen(eq=False)
class Observations:
    """The traits as the model sees them: `(value − centre) / scale`, in the order of `taxa`.

    That order is not the one of the table that was read. `in_taxon_order` brings other tables
    into it.

    Attributes:
        traits: The names of the values that evolve. A trait of the table may have several.
        values: Rows by `traits`; NaN is missing. A taxon without data has a blank row, and one
            with repeats has several. In a latent column they are only stand-ins.
        standard_errors: Shaped like `values`, and on their scale; 0 for an exact value.
        row_taxon: Each row's index in `taxa`, ascending.
        owners: For each of `traits`, the trait of the table that it belongs to.
        table: The columns of that table by name, as they were read, with the same rows.
        kinds: The kind of each trait of the table that is not a plain measurement.
        discrete: The traits of the table whose cells are states.
        details: The bounds, exposures, trials or uncertain states of the traits that have them.
    """

    taxa: tuple[str, ...]
    traits: tuple[str, ...]
    values: Floats = attrs.field(converter=as_floats)
    standard_errors: Floats = attrs.field(converter=as_floats)
    row_taxon: Ints = attrs.field(converter=as_ints)
    centre: Floats = attrs.field(converter=as_floats)
    scale: Floats = attrs.field(converter=as_floats)
    owners: tuple[str, ...]
    table: Mapping[str, Floats]
    kinds: Mapping[str, ColumnKind]
    discrete: tuple[DiscreteTrait, ...] = ()
    details: Mapping[str, CellDetails] = attrs.Factory(dict)
    _is_given: Bools | None = None

    @classmethod
    def of(
        cls, dataset: Dataset, standardize: bool, kinds: Sequence[ColumnKind] | None = None
    ) -> "Observations":
        """Lay out a data set. By default its discrete traits are the only ones of another kind."""
        kinds = [DiscreteColumns(dataset.discrete)] if kinds is None else kinds
        kind_of = _kinds_by_trait(dataset, kinds)
        table = dict(zip(dataset.traits, dataset.values.T, strict=True))
        details = {each.trait: each for each in dataset.details}
        used = {name for kind in kinds for name in kind.uses}
        columns = {
            trait: kind_of[trait].columns(trait) if trait in kind_of else (trait,)
            for trait in dataset.traits
            if trait not in used
        }
        owners = tuple(trait for trait, names in columns.items() for _ in names)
        traits = tuple(name for names in columns.values() for name in names)
        refuse_repeats(traits, "The analysis", "trait or latent value")
        values = np.column_stack(
            [_stand_ins(table, details, name, kind_of.get(name)) for name in columns]
        )

        is_scaled = standardize & _has_scale(owners, kind_of)
        centre, scale = np.zeros(len(traits)), np.ones(len(traits))
        if is_scaled.any():
            centre = np.where(is_scaled, np.nanmean(values, axis=0), centre)
            scale = np.where(is_scaled, np.nanstd(values, axis=0, ddof=1), scale)

        absent = np.setdiff1d(np.arange(len(dataset.taxa)), dataset.row_taxon)
        row_taxon = np.concatenate([dataset.row_taxon, absent])
        order = np.argsort(row_taxon, kind="stable")

        is_given = order < len(dataset.row_taxon)
        padded = partial(_padded, is_given)
        given, source = dataset.standard_errors, list(map(dataset.traits.index, owners))
        errors = np.zeros(values.shape) if given is None else given[:, source]
        return cls(
            dataset.taxa,
            traits,
            values=(padded(values, np.nan) - centre) / scale,
            standard_errors=padded(errors, 0) / scale,
            row_taxon=row_taxon[order],
            centre=centre,
            scale=scale,
            owners=owners,
            table=dict(zip(dataset.traits, padded(dataset.values, np.nan).T, strict=True)),
            kinds=kind_of,
            discrete=dataset.discrete,
            details={
                trait: attrs.evolve(
                    each, columns={k: padded(x, np.nan) for k, x in each.columns.items()}
                )
                for trait, each in details.items()
            },
            is_given=is_given,
        )

    def with_blank_rows(self, rows: Floats, blank: float) -> Floats:
        """Add to an array over the data set's rows a `blank` one for each taxon without any."""
        assert self._is_given is not None
        return _padded(self._is_given, rows, blank)

    def of_rows(self, rows: Array, taxa: Iterable[str], row_taxon: Ints) -> "Observations":
        """Some of the rows, on the same scale, where they belong to these `taxa`."""
        return attrs.evolve(
            self,
            taxa=tuple(taxa),
            values=self.values[rows],
            standard_errors=self.standard_errors[rows],
            row_taxon=row_taxon,
            table={name: column[rows] for name, column in self.table.items()},
            details={trait: each.of_rows(rows) for trait, each in self.details.items()},
            is_given=None,
        )

    @cached_property
    def is_latent(self) -> Bools:
        """For each of `traits`, whether its values are sampled, and not measured."""
        return np.array([owner in self.kinds for owner in self.owners])

    @cached_property
    def has_scale(self) -> Bools:
        """For each of `traits`, whether the data say anything of its unit."""
        return _has_scale(self.owners, self.kinds)

    @property
    def plain(self) -> list[int]:
        """The columns of `values` that hold plain measurements."""
        return np.flatnonzero(~self.is_latent).tolist()

    @cached_property
    def columns_by_trait(self) -> dict[str, list[int]]:
        """For each trait of the table, its columns of `values`."""
        return columns_by_owner(self.owners)

    @cached_property
    def same_trait(self) -> Bools:
        """A matrix that marks the pairs of columns that belong to one trait of the table."""
        return same_owner(self.owners)

    def states(self, trait: str) -> tuple[str, ...]:
        """The states that the cells of a trait stand for; none if they are numbers."""
        return self.kinds[trait].states(trait) if trait in self.kinds else ()

    def cells(self, trait: str, rows: Array) -> Cells:
        """Some rows of a trait of another kind, with the columns that its kind uses."""
        return _cells(self.table, self.details, trait, self.kinds[trait], rows)

    def possible_states(self, trait: str) -> Ints:
        """For each row, the states of an uncertain cell as the set bits of a number; else 0."""
        if trait not in self.details:
            return np.zeros(len(self.values), np.int64)
        return np.nan_to_num(self.details[trait]["possible"]).astype(np.int64)

    def is_vague(self, trait: str) -> Bools:
        """For each row, whether the cell gives only a range of values or of states."""
        if trait not in self.details:
            return np.zeros(len(self.values), bool)
        return self.details[trait].is_vague

    def measurements(self) -> dict[str, Floats]:
        """The columns of `table` that hold measurements, with NaN for all but the exact cells."""
        found = {name: self.table[name] for name in self.owners if name not in self.kinds}
        for trait, each in self.details.items():
            if each.kind == BOUNDS:
                found[trait] = np.where(each["low"] == each["high"], each["low"], np.nan)
        return {name: found[name] for name in self.owners if name in found}

    def taxa_with_both(self, taxa: Bools | slice = slice(None)) -> Ints:
        """For each two columns, how many of these taxa have both; on the diagonal, one."""
        return shared_rows(np.fmax.reduceat(self.values, self.first_rows)[taxa]).astype(np.int64)

    @cached_property
    def first_rows(self) -> Ints:
        """Where each taxon's rows begin."""
        return np.searchsorted(self.row_taxon, range(len(self.taxa)))

    def columns_of(self, trait: str) -> slice:
        """The columns of `values` that belong to a trait of the table."""
        columns = self.columns_by_trait[trait]
        return slice(columns[0], columns[-1] + 1)

    @cached_property
    def missing(self) -> Bools:
        """The cells that the user did not give."""
        return np.isnan(self.values)

    @cached_property
    def measured(self) -> Bools:
        """Whether each taxon has any value."""
        return np.bincount(self.row_taxon, ~self.missing.all(axis=1)) > 0

    def of_taxa(self, kept: Bools) -> "Observations":
        """The rows of some taxa, on the same scale."""
        rows = kept[self.row_taxon]
        return self.of_rows(
            rows, compress(self.taxa, kept), (kept.cumsum() - 1)[self.row_taxon[rows]]
        )

    def in_taxon_order(self, table: object, fill: float | None = None, **options: Any) -> Floats:
        """The numbers of another table, with a row for each of `taxa`, matched by name.

        It may have any form that `read_traits` takes with `options`, and rows for other taxa.
        A value that it lacks is an error, unless there is a number to `fill` in.
        """
        given = read_traits(table, **options)
        given.require_plain("The table")
        match = Match.of(given.taxa, self.taxa)
        counts = np.bincount(match.place[match.place >= 0], minlength=len(self.taxa))
        names = np.array(self.taxa)
        if repeated := listing(names[counts > 1]):
            raise InputError(f"The table has several rows for {repeated}. Keep one for each taxon.")
        values = np.full((len(self.taxa), len(given.traits)), np.nan)
        values[match.place[match.place >= 0]] = given.values[match.place >= 0]
        if fill is not None:
            return np.where(np.isnan(values), fill, values)
        if lacking := listing(names[np.isnan(values).any(axis=1)]):
            guesses = match.suggestions()
            raise InputError(
                f"The table of {listing(given.traits)} has no value for {lacking}. Add them, or "
                f"give fill=.{f' It has {guesses}.' if guesses else ''}"
            )
        return values


def columns_by_owner(owners: Sequence[str]) -> dict[str, list[int]]:
    """For each name among `owners`, the places where it stands."""
    columns: dict[str, list[int]] = {}
    for j, owner in enumerate(owners):
        columns.setdefault(owner, []).append(j)
    return columns


def same_owner(owners: Sequence[str]) -> Bools:
    """A matrix that marks the pairs of different places that have the same owner."""
    names = np.array(owners)
    return (names == names[:, None]) & ~np.eye(len(names), dtype=bool)


def _has_scale(owners: Sequence[str], kind_of: Mapping[str, ColumnKind]) -> Bools:
    return np.array([owner not in kind_of or kind_of[owner].has_scale for owner in owners])


def _kinds_by_trait(dataset: Dataset, kinds: Sequence[ColumnKind]) -> dict[str, ColumnKind]:
    kind_of: dict[str, ColumnKind] = {}
    used = {name for kind in kinds for name in kind.uses}
    for kind in kinds:
        if absent := [name for name in (*kind.traits, *kind.uses) if name not in dataset.traits]:
            raise InputError(
                f"{type(kind).__name__} names {listing(absent)}, but the traits are "
                f"{listing(dataset.traits)}."
            )
        for trait in kind.traits:
            if trait in kind_of or trait in used:
                raise InputError(f"{trait} is named by two kinds of trait, or twice. Keep one.")
            kind_of[trait] = kind
    for each in (each for each in dataset.details if each.trait not in kind_of):
        raise InputError(f"{each.trait} is no plain measurement ({each.describe()}). Use Analysis.")
    return kind_of


def _padded(is_given: Bools, rows: Floats, blank: float) -> Floats:
    padded = np.full((len(is_given), *rows.shape[1:]), blank, dtype=float)
    padded[is_given] = rows
    return padded


def _cells(
    table: Mapping[str, Floats],
    details: Mapping[str, CellDetails],
    trait: str,
    kind: ColumnKind,
    rows: Array,
) -> Cells:
    own = details[trait].of_rows(rows).columns if trait in details else {}
    return Cells(
        trait, table[trait][rows], {**own, **{name: table[name][rows] for name in kind.uses}}
    )


def _stand_ins(
    table: Mapping[str, Floats],
    details: Mapping[str, CellDetails],
    trait: str,
    kind: ColumnKind | None,
) -> Floats:
    if kind is None:
        return table[trait]
    seen = ~np.isnan(table[trait])
    values = np.full((len(seen), len(kind.columns(trait))), np.nan)
    with np.errstate(all="ignore"):
        given = np.asarray(kind.stand_ins(_cells(table, details, trait, kind, seen)), dtype=float)
    hook = f"{type(kind).__name__}.stand_ins"
    if given.size != values[seen].size:
        raise ModelError(f"{hook} must give {values.shape[1]} for each cell of {trait}.")
    values[seen] = given.reshape(-1, values.shape[1])
    for row in np.flatnonzero(seen & ~np.isfinite(values).all(axis=1))[:1]:
        raise InputError(f"{hook} is not finite for the value {table[trait][row]:g} of {trait}.")
    return values
