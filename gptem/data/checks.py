"""Checks for data that can be read, but would mislead or break a model."""

from collections.abc import Collection, Iterator
from itertools import compress

import numpy as np

from gptem.arrays import Bools, Floats
from gptem.data.dataset import Dataset, continuous_part
from gptem.data.dependence import find_dependences
from gptem.data.details import BOUNDS
from gptem.data.tangles import Tangle, tangles
from gptem.data.wording import excerpt, listing, quoted
from gptem.errors import InputError, warn

_USUAL_WORDS = {"unknown", "missing", "no data", "nd", "n.d.", "dd", "-9", "99"}
_USUAL_CODES = (-99, -999, -9999, -99999, 999, 9999, 99999)
_CODE_GAP = 3  # a code is this many times as far from 0 as any measurement on its side
# A copy, and a sum, that leave less than these shares of a variance are exact for a sampler.
_EXACT_COPY, _EXACT_SUM = 1e-6, 1e-9
_SCALE_RATIO = 100


def is_missing_word(text: str) -> bool:
    """Whether a cell often stands for a missing value, though not always."""
    return text.casefold() in _USUAL_WORDS or text in map(str, _USUAL_CODES)


def outlying_codes(values: Floats) -> Iterator[tuple[int, Bools]]:
    """Yield each code such as -999, with the columns in which it stands far outside the rest."""
    for code in _USUAL_CODES:
        if (is_code := values == code).any():
            is_like_it = ~is_code & (values / code > 1 / _CODE_GAP)
            if (suspects := is_code.any(axis=0) & ~is_like_it.any(axis=0)).any():
                yield code, suspects


def check_missing_codes(dataset: Dataset, origin: str) -> None:
    """Warn of values and states that look like codes for a missing one."""
    for trait in dataset.discrete:
        for state in filter(is_missing_word, trait.states):
            warn(
                f"{origin}: {state} in {trait.name} looks like a missing-value code, but is used "
                f"as a state. If it is one, say --missing {quoted(state)}."
            )
    dataset = continuous_part(dataset)
    for code, suspects in outlying_codes(dataset.values):
        warn(
            f"{origin}: {code} in {listing(compress(dataset.traits, suspects))} looks like "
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


def check_collinearity(as_given: Dataset, logged: Collection[str], origin: str) -> None:
    """Warn of traits that follow from other traits, or from covariates, exposures or trials."""
    columns = {each.source: each["size"] for each in as_given.details if each.source}
    if (covariates := as_given.covariates) is not None:
        by_row = covariates.values[as_given.row_taxon]
        by_row = by_row if covariates.within is None else by_row + covariates.within
        columns |= zip(covariates.names, by_row.T, strict=True)
    columns |= zip(as_given.traits, as_given.values.T, strict=True)
    found = find_dependences(columns, [trait.name for trait in as_given.discrete], logged)
    for tangle in tangles([each for each in found if each.column in as_given.traits], columns):
        warn(f"{origin}: {listing(tangle.names)} are collinear{_what_follows(tangle)}")


def _what_follows(tangle: Tangle) -> str:
    if tangle.are_coordinates:
        return f". {tangle.why_coordinates_mislead()}"
    found = tangle.dependences
    count = f"{len(found):,} of them" if found[1:] else "one"
    nearly = "nearly " * all(each.is_rough for each in found)
    return (
        f": {count} can {nearly}be computed from the {'others' if tangle.names[2:] else 'other'}, "
        "so their edges reflect arithmetic and not evolution. Leave out "
        f"{listing(each.column for each in found)} with --traits a,b,c."
    )


def refuse_copies(dataset: Dataset, is_scale_learned: bool) -> None:
    """Refuse the exact copies that `--log` has made, and any that would break a learned prior.

    That prior lets what the other traits leave of one shrink without end.
    """
    if not (is_scale_learned or dataset.logged):
        return
    special = {each.trait for each in dataset.details if each.kind != BOUNDS}
    dataset = continuous_part(dataset)
    columns = dict(zip(dataset.traits, dataset.values.T, strict=True))
    for each in find_dependences({name: x for name, x in columns.items() if name not in special}):
        is_copy = len(each.sources) == 1
        is_made = is_copy and sum(name in dataset.logged for name in each.columns) == 1
        is_exact = each.is_linear and each.left < (_EXACT_COPY if is_copy else _EXACT_SUM)
        if is_exact and (is_made or is_scale_learned):
            fault = "is an exact copy of" if is_copy else "can be computed exactly from"
            raise InputError(
                f"{'After --log, ' * is_made}{excerpt(each.column)} {fault} "
                f"{listing(each.sources)}, so nothing of it is left to model. Leave it out with "
                "--traits a,b,c. `gptem check` suggests a command."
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
