"""Logarithms of traits, with their standard errors and bounds."""

from collections.abc import Sequence

import attrs
import numpy as np

from gptem.data.bounds import bounds_of, with_bounds
from gptem.data.dataset import Dataset
from gptem.data.details import CellDetails, bounds_text
from gptem.data.wording import excerpt, listing
from gptem.errors import InputError, warn


def take_logs(dataset: Dataset, traits: Sequence[int], origin: str) -> Dataset:
    raw, values, errors = dataset.values[:, traits], dataset.values.copy(), dataset.standard_errors
    for j in traits:
        bounds = bounds_of(dataset, j)
        _require_positive(dataset, bounds, origin)
        if bounds not in dataset.details:
            values[:, j] = np.log(values[:, j])
            continue
        # A lower bound of 0 or less says nothing of a positive value.
        with np.errstate(divide="ignore"):
            low, high = np.log(np.maximum([bounds["low"], bounds["high"]], 0))
            floor, ceiling = np.log(np.maximum([bounds.floor, bounds.ceiling], 0)).tolist()
        dataset = with_bounds(dataset, j, low, high, floor=floor, ceiling=ceiling, is_logged=True)
        values[:, j] = dataset.values[:, j]
    if errors is not None and (inexact := [t for t in traits if errors[:, t].any()]):
        errors = errors.copy()
        errors[:, traits] /= np.where(raw > 0, raw, 1)
        warn(
            f"The standard errors of {listing(dataset.traits[t] for t in inexact)} were moved to "
            "the log scale as error / value. This first-order approximation is poor where an "
            "error is large beside its value."
        )
    logged = [dataset.traits[j] for j in traits]
    return attrs.evolve(dataset, values=values, standard_errors=errors, logged=logged)


def _require_positive(dataset: Dataset, bounds: CellDetails, origin: str) -> None:
    for row in np.flatnonzero(bounds["high"] <= 0)[:1]:
        low, high = bounds["low"].item(row), bounds["high"].item(row)
        raise InputError(
            f"{origin}: {bounds.trait} of {excerpt(dataset.taxa[dataset.row_taxon[row]])} is "
            f"{bounds_text(low, high) if low < high else f'{high:g}'}, which has no logarithm. "
            "Take the trait out of --log, or declare the value with --missing CODE."
            + " If 0 is as low as the trait can go, name it in --floor too."
            * (low == 0)
        )
