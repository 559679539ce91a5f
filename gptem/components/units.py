"""The way back from the model's scale to the user's."""

import attrs
import numpy as np

from gptem.arrays import Array, Bools, Floats
from gptem.core import Node
from gptem.matrices import diagonals

DEPTH_FIELD, RATED_DEPTH_FIELD = "tree_depth", "tree_depth_with_rates"


@attrs.frozen(eq=False)
class Units:
    """Converts draws. Each method takes a chain's `records`, and gives a value for each.

    Attributes:
        scale: What each trait was divided by; 1 for one without a scale, for which see `scales`.
    """

    scale: Floats
    _fixed_depth: float
    _standardized: bool
    _has_scale: Bools
    _residual: Node[Floats] | None

    def scales(self, records: Array) -> Floats:
        """What to multiply each trait by. Without a scale, its unit is its sd at the tips."""
        if self._has_scale.all():
            return np.broadcast_to(self.scale, (len(records), len(self.scale)))
        variances = self.evolved_variances(records)
        if (residual := self._residual) is not None:
            is_recorded = residual.name in (records.dtype.names or ())
            precisions = records[residual.name] if is_recorded else residual.value
            variances = variances + diagonals(np.linalg.inv(precisions))
        return np.where(self._has_scale, self.scale, variances**-0.5)

    def evolved_variances(self, records: Array) -> Floats:
        """The variance that each trait evolves from the root to a tip, on the model's scale.

        It is the mean over the tips, and counts the rates of the branches that lead to them.
        """
        has_rates = RATED_DEPTH_FIELD in (records.dtype.names or ())
        span = (records[RATED_DEPTH_FIELD] if has_rates else self.depth(records)) / self.time(
            records
        )
        return diagonals(np.linalg.inv(records["precision"])) * span[:, None]

    def of_precision(self, records: Array, name: str) -> Floats:
        """A recorded precision matrix, for the traits as given."""
        scales = self.scales(records)
        return records[name] / (scales[:, :, None] * scales[:, None, :])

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
        return self.of_precision(records, "precision") * self.time(records)[:, None, None]
