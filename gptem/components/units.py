"""The way back from the model's scale to the user's."""

import attrs
import numpy as np

from gptem.arrays import Array, Floats

DEPTH_FIELD = "tree_depth"


@attrs.frozen(eq=False)
class Units:
    """Converts draws. Each method takes a chain's `records`, and gives a value for each.

    Attributes:
        scale: What each trait was divided by.
    """

    scale: Floats
    _fixed_depth: float
    _standardized: bool

    def depth(self, records: Array) -> Floats:
        """The mean depth of the tree that the traits saw, in the units of its branch lengths."""
        if DEPTH_FIELD in (records.dtype.names or ()):
            return records[DEPTH_FIELD]
        return np.full(len(records), self._fixed_depth)

    def time(self, records: Array) -> Floats:
        """What the model divided the branch lengths by."""
        return self.depth(records) if self._standardized else np.ones(len(records))

    def precision(self, records: Array) -> Floats:
        """K for the traits as given, per unit of branch length."""
        time = self.time(records)[:, None, None]
        return records["precision"] * time / np.outer(self.scale, self.scale)
