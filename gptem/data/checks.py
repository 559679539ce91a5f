"""Checks for data that can be read, but would mislead or break a model."""

import numpy as np

from gptem.arrays import Floats
from gptem.data.dataset import Dataset, continuous_part
from gptem.data.wording import listing, quoted
from gptem.errors import InputError, warn
from gptem.matrices import pairwise_correlations

_USUAL_CODES = (-99, -999, -9999, -99999, 999, 9999, 99999)
_USUAL_TEXTS = {*map(str, _USUAL_CODES), "-9", "99", "unknown", "missing", "no data", "nd", "dd"}
_CODE_GAP = 3  # a code is this many times as far from 0 as any measurement on its side
# Traits are collinear if a combination of them varies by less than this share of a standard
# deviation, which is about the error left by rounding a sum to a few digits.
_COLLINEAR = 1e-4
_FEWEST_STEPS, _ROUNDING_ALLOWANCE = 5, 2.5
_SCALE_RATIO = 100


def check_missing_codes(dataset: Dataset, origin: str) -> None:
    """Warn of values such as -999 that stand far outside the rest of their trait."""
    for trait in dataset.discrete:
        for state in (state for state in trait.states if state.casefold() in _USUAL_TEXTS):
            warn(
                f"{origin}: {state} in {trait.name} looks like a missing-value code, but is used "
                f"as a state. If it is one, say --missing {quoted(state)}."
            )
    dataset = continuous_part(dataset)
    for code in _USUAL_CODES:
        is_code = dataset.values == code
        is_like_it = ~is_code & (dataset.values / code > 1 / _CODE_GAP)
        suspects = np.flatnonzero(is_code.any(axis=0) & ~is_like_it.any(axis=0))
        if len(suspects):
            warn(
                f"{origin}: {code} in {listing(dataset.traits[t] for t in suspects)} looks like "
                f"a missing-value code, but is used as a value. If it is one, say --missing {code}."
            )


def check_errors_of_measurements(dataset: Dataset) -> None:
    """Refuse standard errors for a trait whose cells are not all plain measurements."""
    errors = dataset.standard_errors
    for each in dataset.details:
        if errors is not None and errors[:, dataset.traits.index(each.trait)].any():
            raise InputError(
                f"{each.trait} ({each.describe()}) cannot have --standard-errors. Take its column "
                "out of that table, and allow for its noise with --residual diagonal."
            )


def check_variation(dataset: Dataset, origin: str) -> None:
    """Refuse traits that have no values, or only one distinct value."""
    least, most = np.fmin.reduce(dataset.values), np.fmax.reduce(dataset.values)
    faults = {
        "no values": np.isnan(least),
        "only one distinct value": most - least <= 1e-14 * np.abs(most),
    }
    for fault, is_faulty in faults.items():
        if is_faulty.any():
            names = listing(dataset.traits[trait] for trait in np.flatnonzero(is_faulty))
            raise InputError(
                f"{origin} has {fault} of {names} for the taxa analysed, which says nothing "
                "about correlations. Choose the other traits with --traits a,b,c."
            )


def check_collinearity(dataset: Dataset, as_given: Dataset, origin: str) -> None:
    """Warn of traits that are linear functions of each other, now or before any logarithms."""
    dataset = continuous_part(dataset)
    if len(dataset.traits) < 2:
        return
    values = _standardized(dataset.values)
    rounded = _dependent_but_for_rounding(continuous_part(as_given).values)
    traits = sorted({*_dependent_in_complete_rows(values), *_dependent_in_pairs(values), *rounded})
    if traits:
        warn(
            f"{origin}: {listing(dataset.traits[trait] for trait in traits)} are collinear: one "
            "can be computed from the others, so their edges reflect arithmetic and not "
            "evolution. Leave one out with --traits a,b,c."
        )


def check_scales(dataset: Dataset) -> None:
    """Warn of traits whose scale is far from that of the others, or from 1.

    This matters in analyses that don't standardize, whose prior expects traits to vary by about 1.
    """
    dataset = continuous_part(dataset)
    if not dataset.traits:
        return
    scales = np.nanstd(dataset.values, axis=0)
    decades = np.log10(np.maximum(scales, np.finfo(float).tiny))
    limit = np.log10(_SCALE_RATIO)
    is_odd = np.abs(decades) > limit
    if not is_odd.any() and np.ptp(decades) > limit:
        is_odd = (decades == decades.min()) | (decades == decades.max())
    if is_odd.any():
        odd = (f"{dataset.traits[t]} ({scales[t]:.3g})" for t in np.flatnonzero(is_odd))
        warn(
            f"The standard deviation of {listing(odd)} is far from 1 or from those of the other "
            "traits, so the prior will weigh on the result. Change the units, or leave out "
            "--no-standardize."
        )


def check_twins(dataset: Dataset) -> None:
    """Warn of taxa that are near duplicates, which break an estimated tree without noise.

    If k traits are equal and d sites differ, the likelihood goes as t^(d − k/2) when the time t
    between two taxa shrinks. For k ≥ 2d + 2 that has no finite integral.
    """
    dataset = continuous_part(dataset)
    assert dataset.alignment is not None
    errors, states = dataset.standard_errors, dataset.alignment.states[dataset.row_taxon]
    values = dataset.values if errors is None else np.where(errors == 0, dataset.values, np.nan)
    names, twins = np.array(dataset.taxa)[dataset.row_taxon], []
    for row in range(len(values)):
        equal = np.sum(values[:row] == values[row], axis=1)
        shared = np.sum(~np.isnan(values[:row] - values[row]), axis=1)
        for other in np.flatnonzero((equal == shared) & (equal >= 2) & (names[:row] != names[row])):
            if equal[other] >= 2 * np.sum(states[row] & states[other] == 0) + 2:
                twins.append(f"{names[other]} with {names[row]}")
    if twins:
        warn(
            f"Some taxa have the same traits and all but the same sequence: {listing(twins)}. "
            "Without noise the posterior is then improper, and the branches between them shrink "
            "without end. Add --residual full, or keep one of each pair."
        )


def _standardized(values: Floats) -> Floats:
    centred = values - np.nanmean(values, axis=0)
    centred /= np.nanmax(np.abs(centred), axis=0)  # so that the squares below cannot underflow
    return centred / np.nanstd(centred, axis=0)


def _dependent_in_complete_rows(values: Floats) -> list[int]:
    complete = np.unique(values[~np.isnan(values).any(axis=1)], axis=0)
    if len(complete) < values.shape[1] + 3:  # so few rows fit a plane by necessity or by luck
        return []
    varied = np.flatnonzero(np.ptp(complete, axis=0) > 0)
    complete = _standardized(complete[:, varied])
    variances, directions = np.linalg.eigh(complete.T @ complete / len(complete))
    weights = np.linalg.norm(directions[:, variances < _COLLINEAR**2], axis=1)
    return varied[weights > 0.01].tolist()


def _dependent_but_for_rounding(values: Floats) -> list[int]:
    """Find traits that are linear functions of each other, apart from their rounding.

    Rounding to a step adds a variance of step² / 12. So this looks for combinations of traits that
    vary little more than that.
    """
    complete = values[~np.isnan(values).any(axis=1)]
    if len(complete) < 8:
        return []
    step = np.full(values.shape[1], np.inf)
    for digits in range(6, -1, -1):
        step[np.all(np.abs(complete - complete.round(digits)) < 1e-9, axis=0)] = 10.0**-digits
    fine = np.flatnonzero(complete.std(axis=0) > _FEWEST_STEPS * step)
    if not 2 <= len(fine) <= (len(complete) - 3) / 2:
        return []
    spreads, directions = np.linalg.svd(
        (complete - complete.mean(axis=0))[:, fine] / step[fine], full_matrices=False
    )[1:]
    is_rounding = 12 * spreads**2 < _ROUNDING_ALLOWANCE * (len(complete) - len(fine))
    weights = (
        np.linalg.norm(directions[is_rounding], axis=0) * complete.std(axis=0)[fine] / step[fine]
    )
    return fine[weights > 0.1 * weights.max()].tolist()


def _dependent_in_pairs(values: Floats) -> list[int]:
    """Find copies of a trait in other units, which gaps may hide from the complete rows."""
    is_copy = pairwise_correlations(values, fewest=8) ** 2 > 1 - _COLLINEAR**2
    np.fill_diagonal(is_copy, False)
    return np.flatnonzero(is_copy.any(axis=0)).tolist()
