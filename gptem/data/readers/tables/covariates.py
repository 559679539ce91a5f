"""The covariates among the columns of the trait table."""

from collections.abc import Collection, Sequence
from functools import cached_property

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.data.covariates import Covariates, power_of
from gptem.data.matching.names import NameIndex
from gptem.data.readers.numbers import Cell, Notation, is_number
from gptem.data.readers.tables.measurements import column_numbers
from gptem.data.readers.tables.raw_table import RawTable
from gptem.data.readers.tables.states import StateReader, refuse_lookalikes
from gptem.data.readers.tables.traits import find_columns
from gptem.data.wording import excerpt, listing, quoted_list
from gptem.errors import InputError, warn


def find_covariates(raw: RawTable, names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the place of each covariate's column, and the power to take of it."""
    headings, found = NameIndex(raw.headings), []
    for name in names:
        column, power = (name, 1) if name in headings else power_of(name)
        (place,) = find_columns([column], raw.headings, raw.origin, "--covariates")
        if (place, power) in found:
            raise InputError(f"--covariates names {excerpt(name)} twice.")
        if place == raw.taxon_column:
            raise InputError(f"{raw.origin}: a covariate cannot be the column that names the taxa.")
        found.append((place, power))
    for place, power in (term for term in found if (term[0], 1) not in found):
        name = raw.headings[place]
        warn(
            f"{excerpt(name)} is no trait, and only its power is a covariate, so traits that rise "
            f"with it will look linked. Give --covariates {quoted_list([name, f'{name}^{power}'])}."
        )
    return found


@attrs.frozen(eq=False)
class CovariateReader:
    """Reads columns of `raw` into a value for each of `taxa`, and for each row where those differ.

    Attributes:
        place: For each row, its taxon's index, or −1 if it matches no taxon.
        has_traits: Whether each row has a trait value. Such rows need all covariates.
    """

    raw: RawTable
    notation: Notation
    row_names: Sequence[str]
    taxa: Sequence[str]
    place: Ints
    has_traits: Bools

    def read(
        self, terms: Sequence[tuple[int, int]], logged: Collection[str], rows: Ints
    ) -> Covariates:
        """Read these columns and powers. `rows` are those that the data set has, in its order."""
        found: dict[str, tuple[Floats, bool]] = {}
        baselines = []
        for column, power in terms:
            name = self.raw.headings[column]
            if self._is_numeric(column):
                values = self._numbers(column, name in logged)
                if power > 1:
                    name, values = f"{name}^{power}", (values - self._mean(values)) ** power
                found[name] = values, True
                continue
            if name in logged or power > 1:
                mend = "it has no powers" if power > 1 else "take it out of --log"
                raise InputError(f"{self.raw.origin}: {name} holds text or levels, so {mend}.")
            baseline, levels = self._levels(column)
            baselines.append(f"{name}:{baseline}")
            found |= {f"{name}:{level}": (values, False) for level, values in levels.items()}
        by_row, is_numeric = zip(*found.values(), strict=True)
        by_taxon = np.column_stack([self._by_taxon(values) for values in by_row])
        within = np.nan_to_num(np.transpose(by_row)[rows] - by_taxon[self.place[rows]])
        covariates = Covariates(
            found, by_taxon, np.array(is_numeric), baselines, within if within.any() else None
        )
        self._require_independent(covariates, rows)
        return covariates

    @cached_property
    def _needed(self) -> Bools:
        return self.has_traits & (self.place >= 0)

    @cached_property
    def _measured(self) -> Bools:
        return np.isin(range(len(self.taxa)), self.place[self._needed])

    def _is_missing(self, cell: Cell) -> bool:
        number = self.notation.read(cell)
        return number is not None and np.isnan(number)

    def _is_numeric(self, column: int) -> bool:
        """Whether most cells are numbers, unless the column's own type says that it has levels."""
        if any(trait.name == self.raw.headings[column] for trait in self.raw.discrete):
            return False
        given = [cell for cell in self.raw.columns[column] if not self._is_missing(cell)]
        return 2 * sum(self.notation.read(c) is not None or is_number(c) for c in given) > len(
            given
        )

    def _numbers(self, column: int, log: bool) -> Floats:
        numbers = column_numbers(self.raw, column, self.row_names, self.notation)
        for row in np.flatnonzero(log & (numbers <= 0) & (self.place >= 0))[:1]:
            raise InputError(
                f"{self._cell(row, column)} is {numbers[row]:g}, which has no logarithm. Take it "
                "out of --log, or correct the value."
            )
        values = self._completed(numbers, column)
        return np.log(values) if log else values

    def _levels(self, column: int) -> tuple[str, dict[str, Floats]]:
        """Return the commonest level, and a column of 0 and 1 for each of the other levels."""
        texts = StateReader(self.raw, self.notation, self.row_names, self.place >= 0).texts(column)
        levels = sorted(
            {text for text, used in zip(texts, self._needed, strict=True) if used} - {""}
        )
        refuse_lookalikes(levels, self.raw.headings[column], "level", self.raw.origin)
        code = {level: k for k, level in enumerate(levels)}
        codes = self._completed(np.array([code.get(text, np.nan) for text in texts]), column)
        columns = {level: (codes == k) + 0 * codes for level, k in code.items()}
        commonest = max(levels, key=lambda level: self._mean(columns[level]))
        del columns[commonest]
        return commonest, columns

    def _completed(self, by_row: Floats, column: int) -> Floats:
        """Each row's value. If no taxon's rows differ, a gap takes that of the taxon's others."""
        name, by_taxon = self.raw.headings[column], self._by_taxon(by_row)
        by_row, shared = (
            np.where(self.place < 0, np.nan, x) for x in (by_row, by_taxon[self.place])
        )
        if lacking := listing(np.array(self.taxa)[self._measured & np.isnan(by_taxon)]):
            raise InputError(
                f"{self.raw.origin} has no value of the covariate {name} for {lacking}. Fill it "
                f"in, or remove those rows. Or analyse {name} as a trait, which may have gaps."
            )
        if not np.any(np.abs(by_row - shared) > 0):
            by_row = shared
        for row in np.flatnonzero(self._needed & np.isnan(by_row))[:1]:
            raise InputError(
                f"{self._cell(row, column)} is missing. It differs among the rows of a taxon, so "
                "each row needs its own. Fill it in, or remove the row."
            )
        if np.ptp(by_row[self._needed]) == 0:
            raise InputError(
                f"{self.raw.origin}: the covariate {name} is the same for all taxa analysed. "
                "Take it out of --covariates."
            )
        return by_row

    def _by_taxon(self, by_row: Floats) -> Floats:
        """The mean of each taxon's rows, which is exactly their value if they all have the same."""
        rows, n = np.flatnonzero((self.place >= 0) & ~np.isnan(by_row)), len(self.taxa)
        taxa, values = self.place[rows], np.full(n, np.nan)
        values[taxa] = by_row[rows]
        excess = np.bincount(taxa, by_row[rows] - values[taxa], n)
        return values + excess / np.maximum(np.bincount(taxa, minlength=n), 1)

    def _mean(self, by_row: Floats) -> float:
        return float(self._by_taxon(by_row)[self._measured].mean())

    def _require_independent(self, covariates: Covariates, rows: Ints) -> None:
        design, scale = covariates.standardized(self._measured)
        if covariates.within is None:
            design, unit = design[self._measured], "taxa"
        else:
            design = design[self.place[rows]] + covariates.within / scale
            design, unit = design[self._needed[rows]], "rows"
        design = design - design.mean(axis=0)
        if design.shape[1] > len(design) - 3:
            raise InputError(
                f"{self.raw.origin}: the covariates have {design.shape[1]:,} coefficients for each "
                f"trait, which is too many for {len(design):,} {unit}. Use fewer, or merge levels."
            )
        variances, directions = np.linalg.eigh(np.nan_to_num(design.T @ design) / len(design))
        tied = np.linalg.norm(directions[:, variances < 1e-10], axis=1) > 0.01
        if tied.any():
            raise InputError(
                f"{self.raw.origin}: the covariates {listing(np.array(covariates.names)[tied])} "
                "can be computed from each other. Take one out of --covariates."
            )

    def _cell(self, row: int, column: int) -> str:
        taxon = excerpt(self.row_names[row])
        return f"{self.raw.place(row)} ({taxon}): the covariate {self.raw.headings[column]}"
