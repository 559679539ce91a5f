"""Measurements of traits, by name."""

import attrs

from gptem.arrays import Floats
from gptem.data.value import Value, as_floats, as_names
from gptem.errors import InputError


@attrs.frozen(eq=False, repr=False)
class TraitTable(Value):
    """Rows of trait values. `taxa` names each row and may repeat; NaN marks a missing value."""

    taxa: tuple[str, ...] = attrs.field(converter=as_names)
    traits: tuple[str, ...] = attrs.field(converter=as_names)
    values: Floats = attrs.field(converter=as_floats)

    def __attrs_post_init__(self) -> None:
        if self.values.shape != (len(self.taxa), len(self.traits)):
            raise InputError(
                f"The table has {len(self.taxa)} row names and {len(self.traits)} trait names, "
                f"but values of shape {self.values.shape}."
            )

    def __repr__(self) -> str:
        return f"<TraitTable of {len(self.taxa)} rows and {len(self.traits)} traits>"
