"""Several rows of one taxon: merging them into one, or refusing them."""

import attrs
import numpy as np

from gptem.arrays import Array, Bools, Floats
from gptem.data.dataset import Dataset
from gptem.data.details import BOUNDS, CellDetails, stand_ins
from gptem.data.wording import listing
from gptem.errors import InputError

_MEND = "use --residual diagonal in place of --average-repeats."


def average_repeats(dataset: Dataset) -> Dataset:
    """Give each taxon the mean of its observed values, whose errors count as independent.

    Bounds are averaged too. Counts are added up, as are their exposures or trials. A state must be
    one that all of the taxon's rows allow.
    """
    if dataset.covariates and (varying := listing(dataset.covariates.varying)):
        raise InputError(
            f"The rows of a taxon differ in {varying}, which a mean would lose. So {_MEND}"
        )
    groups, details = _Groups(dataset), {each.trait: each for each in dataset.details}
    values, discrete = groups.means(dataset.values), [trait.name for trait in dataset.discrete]
    merged = []
    for j, name in enumerate(dataset.traits):
        column, own = dataset.values[:, j], details.get(name)
        if name in discrete:
            values[:, j], columns = groups.shared_states(name, column, own)
        elif own and own.kind == BOUNDS:
            values[:, j], columns = groups.mean_bounds(own)
        elif own:
            sizes = np.where(np.isnan(column), np.nan, own["size"])
            values[:, j], columns = groups.totals(column), {"size": groups.totals(sizes)}
        if own and columns:
            merged.append(attrs.evolve(own, columns=columns))
    errors = dataset.standard_errors
    if errors is not None:
        errors = np.sqrt(groups.totals(errors**2)) / np.maximum(groups.counts(dataset.values), 1)
    return attrs.evolve(
        dataset, values=values, row_taxon=groups.taxa, standard_errors=errors, details=merged
    )


def refuse_repeated_rows(dataset: Dataset, origin: str) -> None:
    repeated = np.flatnonzero(np.bincount(dataset.row_taxon) > 1)
    if len(repeated):
        raise InputError(
            f"{origin} has more than one row for {listing(dataset.taxa[t] for t in repeated)}. "
            "Use their means with --average-repeats, or model the variation within taxa with "
            "--residual diagonal or --residual full."
        )


class _Groups:
    """Reduces the rows of each taxon to one. That is NaN where they all are."""

    def __init__(self, dataset: Dataset) -> None:
        self._names = dataset.taxa
        self.taxa, self._starts = np.unique(dataset.row_taxon, return_index=True)

    def counts(self, rows: Floats) -> Floats:
        return np.add.reduceat(~np.isnan(rows), self._starts, dtype=float)

    def totals(self, rows: Floats) -> Floats:
        sums = np.add.reduceat(np.where(np.isnan(rows), 0.0, rows), self._starts)
        return np.where(self.counts(rows) > 0, sums, np.nan)

    def means(self, rows: Floats) -> Floats:
        return self.totals(rows) / np.maximum(self.counts(rows), 1)

    def mean_bounds(self, bounds: CellDetails) -> tuple[Floats, dict[str, Floats]]:
        low, high = self.means(bounds["low"]), self.means(bounds["high"])
        self._refuse(np.isinf(low) & np.isinf(high), f"bounds on both sides of {bounds.trait}")
        return stand_ins(low, high), {"low": low, "high": high}

    def shared_states(
        self, name: str, codes: Floats, sets: CellDetails | None
    ) -> tuple[Array, dict[str, Floats]]:
        """The first state that all rows allow, and the details if some taxon has several."""
        allowed = np.where(np.isnan(codes), -1, 2 ** np.nan_to_num(codes))
        allowed = np.where(sets.is_vague, sets["possible"], allowed) if sets else allowed
        shared = np.bitwise_and.reduceat(allowed.astype(np.int64), self._starts)
        self._refuse(shared == 0, f"different states of {name}")
        first = shared & -shared
        codes = np.where(shared < 0, np.nan, np.log2(first).round())
        return codes, {"possible": np.where(shared > first, shared, 0.0)} if any(
            shared > first
        ) else {}

    def _refuse(self, is_wrong: Bools, fault: str) -> None:
        if taxa := listing(self._names[t] for t in self.taxa[is_wrong]):
            raise InputError(
                f"The rows of {taxa} have {fault}, which cannot be averaged. Keep one, or {_MEND}"
            )
