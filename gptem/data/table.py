"""Measurements of traits, by name."""

import math

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.data.details import BOUNDS, CellDetails, as_details, bounds_text, check_details, codes_in
from gptem.data.discrete import DiscreteTrait, as_discrete, check_codes
from gptem.data.value import Value, as_floats, as_names
from gptem.errors import InputError


@attrs.frozen(eq=False, repr=False)
class TraitTable(Value):
    """A table of trait values, as `read_traits` returns it.

    Attributes:
        taxa: The taxon of each row. A name may repeat.
        traits: The name of each column.
        values: An array shaped (row, trait), with NaN for a missing value.
        discrete: The traits that have states. Each of their values is a place in the list of
            states.
        details: The cells that are bounds or uncertain states, for which `values` has only
            stand-ins.
    """

    taxa: tuple[str, ...] = attrs.field(converter=as_names)
    traits: tuple[str, ...] = attrs.field(converter=as_names)
    values: Floats = attrs.field(converter=as_floats)
    discrete: tuple[DiscreteTrait, ...] = attrs.field(default=(), converter=as_discrete)
    details: tuple[CellDetails, ...] = attrs.field(default=(), converter=as_details)

    def __attrs_post_init__(self) -> None:
        if self.values.shape != (len(self.taxa), len(self.traits)):
            raise InputError(
                f"The table has {len(self.taxa)} row names and {len(self.traits)} trait names, "
                f"but values of shape {self.values.shape}."
            )
        check_codes(self.discrete, self.traits, self.values)
        check_details(self.details, self.traits, len(self.taxa))

    def cells(self) -> list[list[float | str]]:
        """Return the rows as a file would hold them, with states by name."""
        rows = self.values.tolist()
        for trait in self.discrete:
            column = self.traits.index(trait.name)
            for row in rows:
                row[column] = "" if math.isnan(row[column]) else trait.states[int(row[column])]
        states = {trait.name: trait.states for trait in self.discrete}
        for each in self.details:
            column = self.traits.index(each.trait)
            for k in np.flatnonzero(each.is_vague):
                if each.kind == BOUNDS:
                    rows[k][column] = bounds_text(each["low"].item(k), each["high"].item(k))
                else:
                    codes = codes_in(each["possible"][k])
                    rows[k][column] = f"{{{'&'.join(states[each.trait][code] for code in codes)}}}"
        return rows

    def require_plain(self, origin: str) -> None:
        """Raise `InputError` if the table has `details`. The message calls the table `origin`."""
        for each in self.details:
            raise InputError(
                f"{origin} must hold plain numbers, but {each.trait} has {each.describe()}."
            )

    def __repr__(self) -> str:
        return f"<TraitTable of {len(self.taxa)} rows and {len(self.traits)} traits>"
