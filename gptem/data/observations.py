"""Trait values on the scale on which a model sees them."""

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.data.checks import merge_coincident
from gptem.data.dataset import Dataset
from gptem.data.tree import Tree
from gptem.settings import Settings


@attrs.frozen(eq=False)
class Observations:
    """The rows of a data set as `(value − centre) / scale`, with a blank row for each absent taxon.

    `missing` marks the cells that the user did not give.
    """

    values: Floats
    standard_errors: Floats
    row_taxon: Ints
    missing: Bools
    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, dataset: Dataset, settings: Settings) -> "Observations":
        """Without a residual, rows at distance 0 must agree, and count once."""
        p, standardize = len(dataset.traits), settings.standardize
        centre = np.nanmean(dataset.values, axis=0) if standardize else np.zeros(p)
        scale = np.nanstd(dataset.values, axis=0, ddof=1) if standardize else np.ones(p)
        absent = np.setdiff1d(np.arange(len(dataset.taxa)), dataset.row_taxon)
        row_taxon = np.concatenate([dataset.row_taxon, absent])
        order = np.argsort(row_taxon, kind="stable")

        def padded(rows: Floats, blank: float) -> Floats:
            return np.vstack([rows, np.full((len(absent), p), blank)])[order]

        missing = np.isnan(padded(dataset.values, np.nan))
        if settings.residual == "none":
            dataset = merge_coincident(_with_modelled_distances(dataset, settings))
        errors = dataset.standard_errors
        return cls(
            values=(padded(dataset.values, np.nan) - centre) / scale,
            standard_errors=np.zeros(missing.shape)
            if errors is None
            else padded(errors, 0) / scale,
            row_taxon=row_taxon[order],
            missing=missing,
            centre=centre,
            scale=scale,
        )

    @property
    def are_tip_values(self) -> bool:
        """Whether there is exactly one complete, error-free row for each taxon."""
        one_row_each = len(self.row_taxon) == self.row_taxon[-1] + 1
        return one_row_each and not (np.isnan(self.values).any() or self.standard_errors.any())


def _with_modelled_distances(dataset: Dataset, settings: Settings) -> Dataset:
    """An estimated tree, or λ below 1, keeps all tips apart, as a star does."""
    if dataset.alignment is None and settings.pagel_lambda in (None, 1):
        return dataset
    n = len(dataset.taxa)
    return attrs.evolve(dataset, trees=[Tree(dataset.taxa, [*[n] * n, -1], [*[1.0] * n, 0.0])])
