"""Variables that the traits' means depend on."""

import re

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, frozen
from gptem.data.value import Value, as_floats, as_names, as_optional_floats

_POWER = re.compile(r"(.+?)\s*(?:(?:\^|\*\*)\s*([2-9])|([²³]))")


def power_of(name: str) -> tuple[str, int]:
    """Split a name such as mass^2 into a column and its power, which is 1 if it has none."""
    found = _POWER.fullmatch(name)
    return (found[1], int(found[2] or 2 + "²³".index(found[3]))) if found else (name, 1)


def _as_flags(values: Bools) -> Bools:
    return frozen(values, bool)


@attrs.frozen(eq=False)
class Covariates(Value):
    """The values of the covariates, with a row for each taxon.

    Only a taxon without trait values may have NaN. A level of a text column is a column of 0 and 1,
    named `column:level`. A power, named as in `mass^2`, is that of the distance from the mean.

    Attributes:
        baselines: For each text column, the level that the others are compared with, also written
            as `column:level`.
        within: If the rows of some taxon differ, what each row of the data set adds to the mean of
            its taxon, which `values` then holds.
    """

    names: tuple[str, ...] = attrs.field(converter=as_names)
    values: Floats = attrs.field(converter=as_floats)
    is_numeric: Bools = attrs.field(converter=_as_flags)
    baselines: tuple[str, ...] = attrs.field(converter=as_names)
    within: Floats | None = attrs.field(default=None, converter=as_optional_floats)

    @property
    def varying(self) -> list[str]:
        """The covariates in which the rows of some taxon differ."""
        varies = () if self.within is None else np.flatnonzero(self.within.any(axis=0))
        return [self.names[k] for k in varies]

    def standardized(self, measured: Bools) -> tuple[Floats, Floats]:
        """Return the values with numeric columns standardized, and each column's divisor.

        The means and standard deviations are taken over the `measured` taxa. The variance within
        taxa, if any, counts too.
        """
        seen = self.values[measured]
        spread = seen.std(axis=0, ddof=1)
        if self.within is not None:
            spread = np.hypot(spread, self.within.std(axis=0))
        scale = np.where(self.is_numeric, spread, 1.0)
        return (self.values - self.is_numeric * seen.mean(axis=0)) / scale, scale
