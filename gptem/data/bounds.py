"""The bounds of a data set's measurements: floors, ceilings, and what they leave to learn from."""

import math
from collections.abc import Collection
from typing import Any

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.data.dataset import Dataset
from gptem.data.details import BOUNDS, CellDetails, bounds_text, stand_ins
from gptem.data.wording import excerpt
from gptem.errors import InputError


def bounds_of(dataset: Dataset, j: int) -> CellDetails:
    """The bounds of the trait in column j. They are simply its values if it has no others."""
    name, values = dataset.traits[j], dataset.values[:, j]
    own = (each for each in dataset.details if each.trait == name)
    return next(own, None) or CellDetails(name, BOUNDS, {"low": values, "high": values})


def with_bounds(dataset: Dataset, j: int, low: Floats, high: Floats, **limits: Any) -> Dataset:
    """The data set with these bounds for a trait, their stand-ins, and any new floor or ceiling."""
    bounds = attrs.evolve(bounds_of(dataset, j), columns={"low": low, "high": high}, **limits)
    is_blank = np.isinf(low) & np.isinf(high)  # such a cell allows any value
    low, high = (np.where(is_blank, np.nan, end) for end in (low, high))
    values = dataset.values.copy()
    values[:, j] = np.where(low < high, stand_ins(low, high), low)
    others = [each for each in dataset.details if each.trait != bounds.trait]
    own = attrs.evolve(bounds, columns={"low": low, "high": high})
    return attrs.evolve(dataset, values=values, details=[*others, own])


def with_limits(
    dataset: Dataset, floors: Collection[int], ceilings: Collection[int], logged: Collection[int]
) -> Dataset:
    """Take each cell at the smallest value of a floor's column to be at or below that value.

    Ceilings are the reverse. Where a column is to be logged, a 0 is below its smallest other value.
    """
    for j in sorted({*floors, *ceilings}):
        bounds = bounds_of(dataset, j)
        low, high, limits = bounds["low"], bounds["high"], {}
        ends = np.unique([low, high])
        if len(ends := ends[np.isfinite(ends)]) < 2:
            continue  # a later check refuses a trait that does not vary
        # A cell such as >0 leaves the limit out, where 0..2 includes it.
        reach_floor = (low <= ends[0]) & np.isfinite(high)
        if j in ceilings:
            limits["ceiling"] = ends[-1].item()
            high = np.where((high >= ends[-1]) & np.isfinite(low), math.inf, high)
        if j in floors:
            limits["floor"] = floor = ends[1 if j in logged and ends[0] == 0 else 0].item()
            high = np.where(high <= ends[0], floor, high)
            low = np.where(reach_floor, -math.inf, low)
        dataset = with_bounds(dataset, j, low, high, **limits)
    return dataset


def check_bounds(dataset: Dataset, origin: str) -> None:
    """Refuse a trait whose cells all bound it from the same side, as nothing would hold it back."""
    for each in (each for each in dataset.details if each.kind == BOUNDS):
        rows = np.flatnonzero(~np.isnan(each["low"]))
        for end, side in (("low", "an upper"), ("high", "a lower")):
            if len(rows) and np.isinf(each[end][rows]).all():
                text = bounds_text(each["low"].item(rows[0]), each["high"].item(rows[0]))
                taxon = excerpt(dataset.taxa[dataset.row_taxon[rows[0]]])
                raise InputError(
                    f"{origin}: every cell of {excerpt(each.trait)} is only {side} bound, such "
                    f"as {text} for {taxon}, so the trait could lie any distance beyond them. Add "
                    "measured values, or leave it out with --traits a,b,c."
                )
