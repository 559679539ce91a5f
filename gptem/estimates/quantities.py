"""What a biologist reads, as functions of the stored records of one chain."""

from collections.abc import Callable

import attrs
import numpy as np

from gptem.arrays import Array, Floats
from gptem.data import Dataset
from gptem.data.observations import Observations
from gptem.settings import Settings


def pair_entries(matrices: Array) -> Array:
    """The entries above the diagonal, row by row: the order of pairs in every table."""
    i, j = np.triu_indices(matrices.shape[-1], 1)
    return matrices[..., i, j]


def to_unit_diagonal(matrices: Array) -> Floats:
    """Turn covariances into correlations."""
    scale = np.diagonal(matrices, axis1=-2, axis2=-1) ** -0.5
    return matrices * scale[..., :, None] * scale[..., None, :]


def correlation(records: Array, field: str = "precision") -> Floats:
    return to_unit_diagonal(np.linalg.inv(records[field]))


def partial_correlation(records: Array) -> Floats:
    return 2 * np.eye(records["precision"].shape[-1]) - to_unit_diagonal(records["precision"])


def in_blocks(function: Callable[[Array], Array], records: Array) -> Array:
    """Apply a function to a few megabytes of records at a time, to keep its temporaries small."""
    size = 2**23 // records.dtype.itemsize + 1
    return np.concatenate([function(records[k : k + size]) for k in range(0, len(records), size)])


def pair_correlations(records: Array, field: str = "precision") -> Floats:
    """Correlations shaped (draw, pair)."""
    return in_blocks(lambda block: pair_entries(correlation(block, field)), records)


@attrs.frozen(eq=False)
class Units:
    """The way back from the model's scale to the user's.

    `depth` is the tree's mean depth, unless the records hold it.
    """

    scale: Floats
    depth: float
    unit_depth: bool

    @classmethod
    def of(cls, dataset: Dataset, data: Observations, settings: Settings) -> "Units":
        depth = dataset.trees[0].mean_depth if dataset.trees else np.nan
        return cls(data.scale, depth, settings.standardize)

    def precision(self, records: Array) -> Floats:
        """K for the traits as given, per unit of the tree's branch lengths."""
        time = self._depth(records)[..., None] if self.unit_depth else 1.0
        return records["precision"] * time / np.outer(self.scale, self.scale)

    def residual_precision(self, records: Array) -> Floats:
        return records["residual_precision"] / np.outer(self.scale, self.scale)

    def heritability(self, records: Array) -> Floats:
        """The share of a tip's variance about the root that comes from evolution on the tree."""
        evolved, residual = (
            np.diagonal(np.linalg.inv(records[field]), axis1=1, axis2=2)
            for field in ("precision", "residual_precision")
        )
        evolved = evolved * (1.0 if self.unit_depth else self._depth(records))
        return evolved / (evolved + residual)

    def computed(self, fields: tuple[str, ...]) -> dict[str, Callable[[Array], Array]]:
        """The quantities that these fields give, by the names that users know them by."""
        quantities: dict[str, Callable[[Array], Array]] = {
            "correlation": correlation,
            "partial_correlation": partial_correlation,
            "precision": self.precision,
        }
        if "residual_precision" in fields:
            quantities |= {
                "residual_correlation": lambda records: correlation(records, "residual_precision"),
                "residual_precision": self.residual_precision,
                "heritability": self.heritability,
            }
        return quantities

    def _depth(self, records: Array) -> Floats:
        if "tree_depth" in (records.dtype.names or ()):
            return records["tree_depth"][:, None]
        return np.full((len(records), 1), self.depth)


def other_fields(records: Array) -> list[str]:
    """The recorded values that no table of pairs covers: scalars, and users' own parameters."""
    covered = ("precision", "graph", "residual_precision", "tree_depth")
    names = records.dtype.names or ()
    return [name for name in names if name not in covered and not name.startswith("tree.")]
