"""Variables that the traits' means depend on."""

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, frozen
from gptem.data.value import Value, as_floats, as_names


def _as_flags(values: Bools) -> Bools:
    return frozen(values, bool)


@attrs.frozen(eq=False)
class Covariates(Value):
    """The values of the covariates, with a row for each taxon.

    Only a taxon without trait values may have NaN. A level of a text column is a column of 0 and 1,
    named `column:level`.

    Attributes:
        baselines: For each text column, the level that the others are compared with, also written
            as `column:level`.
    """

    names: tuple[str, ...] = attrs.field(converter=as_names)
    values: Floats = attrs.field(converter=as_floats)
    is_numeric: Bools = attrs.field(converter=_as_flags)
    baselines: tuple[str, ...] = attrs.field(converter=as_names)

    def standardized(self, measured: Bools) -> tuple[Floats, Floats]:
        """Return the values with numeric columns standardized, and each column's divisor.

        The means and standard deviations are taken over the `measured` taxa.
        """
        seen = self.values[measured]
        scale = np.where(self.is_numeric, seen.std(axis=0, ddof=1), 1.0)
        return (self.values - self.is_numeric * seen.mean(axis=0)) / scale, scale
