"""The way back from the model's scale to the user's."""

import attrs
import numpy as np

from gptem.arrays import Array, Bools, Floats
from gptem.core import Node
from gptem.matrices import diagonals

DEPTH_FIELD, RATED_DEPTH_FIELD = "tree_depth", "tree_depth_with_rates"
GROUP_DEPTHS_FIELD = "tree_depth_by_group"


@attrs.frozen(eq=False)
class Units:
    """Converts draws. Each method takes a chain's `records`, and gives a value for each.

    Attributes:
        scale: What each trait was divided by; 1 for one without a scale, for which see `scales`.
        precisions: The name of K among the records, or that of each group's.
    """

    scale: Floats
    precisions: tuple[str, ...]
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

        It is the mean over the tips, and counts the rates and the groups of the branches that lead
        to them.
        """
        fields = (GROUP_DEPTHS_FIELD, RATED_DEPTH_FIELD)
        recorded = (records[name] for name in fields if name in (records.dtype.names or ()))
        spans = next(recorded, self.depth(records)).reshape(len(records), -1).T / self.time(records)
        rates = (diagonals(np.linalg.inv(records[name])) for name in self.precisions)
        return np.sum(
            [rate * span[:, None] for rate, span in zip(rates, spans, strict=True)], axis=0
        )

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

    def precision(self, records: Array, name: str = "precision") -> Floats:
        """K, or the group's that has this name, for the traits as given and per unit of length."""
        return self.of_precision(records, name) * self.time(records)[:, None, None]
