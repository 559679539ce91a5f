"""The covariates among the columns of the trait table."""

import unicodedata
from collections.abc import Collection, Sequence

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.data.covariates import Covariates
from gptem.data.readers.numbers import Cell, Notation, is_number
from gptem.data.readers.tables.raw_table import RawTable, as_name
from gptem.data.readers.tables.states import refuse_lookalikes
from gptem.data.readers.tables.traits import column_numbers
from gptem.data.wording import excerpt, listing
from gptem.errors import InputError


@attrs.frozen(eq=False)
class CovariateReader:
    """Reads columns of `raw` into a value for each of `taxa`.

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

    def read(self, columns: Sequence[int], logged: Collection[str]) -> Covariates:
        found: dict[str, tuple[Floats, bool]] = {}
        baselines = []
        for column in columns:
            name, cells = self.raw.headings[column], self.raw.columns[column]
            given = [cell for cell in cells if not self._is_missing(cell)]
            if 2 * sum(self.notation.read(c) is not None or is_number(c) for c in given) > len(
                given
            ):
                found[name] = self._numbers(column, name in logged), True
                continue
            if name in logged:
                raise InputError(f"{self.raw.origin}: {name} holds text, so take it out of --log.")
            baseline, levels = self._levels(column)
            baselines.append(f"{name}:{baseline}")
            found |= {f"{name}:{level}": (values, False) for level, values in levels.items()}
        values, is_numeric = zip(*found.values(), strict=True)
        covariates = Covariates(found, np.transpose(values), np.array(is_numeric), baselines)
        self._require_independent(covariates)
        return covariates

    @property
    def _measured(self) -> Bools:
        return np.isin(range(len(self.taxa)), self.place[self.has_traits])

    def _is_missing(self, cell: Cell) -> bool:
        number = self.notation.read(cell)
        return number is not None and np.isnan(number)

    def _numbers(self, column: int, log: bool) -> Floats:
        numbers = np.array(column_numbers(self.raw, column, self.row_names, self.notation))
        for row in np.flatnonzero(log & (numbers <= 0) & (self.place >= 0))[:1]:
            raise InputError(
                f"{self._cell(row, column)} is {numbers[row]:g}, which has no logarithm. Take it "
                "out of --log, or correct the value."
            )
        values = self._by_taxon(numbers, column)
        return np.log(values) if log else values

    def _levels(self, column: int) -> tuple[str, dict[str, Floats]]:
        """Return the commonest level, and a column of 0 and 1 for each of the other levels."""
        raw, name = self.raw, self.raw.headings[column]
        names = ("" if self._is_missing(c) else as_name(c, raw.origin) for c in raw.columns[column])
        texts = [unicodedata.normalize("NFC", text) for text in names]
        levels = sorted(
            {text for text, used in zip(texts, self._needed, strict=True) if used} - {""}
        )
        refuse_lookalikes(levels, name, "level", raw.origin)
        code = {level: k for k, level in enumerate(levels)}
        codes = self._by_taxon(np.array([code.get(text, np.nan) for text in texts]), column)
        commonest = np.bincount(codes[self._measured].astype(int)).argmax()
        others = (k for k in range(len(levels)) if k != commonest)
        return levels[commonest], {levels[k]: (codes == k) + 0 * codes for k in others}

    @property
    def _needed(self) -> Bools:
        return self.has_traits & (self.place >= 0)

    def _by_taxon(self, by_row: Floats, column: int) -> Floats:
        name, values = self.raw.headings[column], np.full(len(self.taxa), np.nan)
        rows = np.flatnonzero((self.place >= 0) & ~np.isnan(by_row))
        values[self.place[rows]] = by_row[rows]
        for row in rows[values[self.place[rows]] != by_row[rows]][:1]:
            raise InputError(
                f"{self._cell(row, column)} differs from that in another row of the taxon. A "
                "covariate needs one value for each taxon."
            )
        if lacking := listing(np.array(self.taxa)[self._measured & np.isnan(values)]):
            raise InputError(
                f"{self.raw.origin} has no value of the covariate {name} for {lacking}. Fill it "
                f"in, or remove those rows. Or analyse {name} as a trait, which may have gaps."
            )
        if np.ptp(values[self._measured]) == 0:
            raise InputError(
                f"{self.raw.origin}: the covariate {name} is the same for all taxa analysed. "
                "Take it out of --covariates."
            )
        return values

    def _require_independent(self, covariates: Covariates) -> None:
        design = covariates.standardized(self._measured)[0][self._measured]
        design = design - design.mean(axis=0)
        if design.shape[1] > len(design) - 3:
            raise InputError(
                f"{self.raw.origin}: the covariates have {design.shape[1]:,} coefficients for each "
                f"trait, which is too many for {len(design):,} taxa. Use fewer, or merge levels."
            )
        variances, directions = np.linalg.eigh(design.T @ design / len(design))
        tied = np.linalg.norm(directions[:, variances < 1e-10], axis=1) > 0.01
        if tied.any():
            raise InputError(
                f"{self.raw.origin}: the covariates {listing(np.array(covariates.names)[tied])} "
                "can be computed from each other. Take one out of --covariates."
            )

    def _cell(self, row: int, column: int) -> str:
        taxon = excerpt(self.row_names[row])
        return f"{self.raw.place(row)} ({taxon}): the covariate {self.raw.headings[column]}"
