"""A compiled move for latent values that are confined to intervals."""

import numpy as np

from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.kernels.cells.subtree_shift import shift_within
from gptem.kernels.numerics.random import new_stream
from gptem.likelihoods.cells import LatentCells
from gptem.moves.latent.cell_move import OneTraitMove, Traits


class IntervalShift(OneTraitMove):
    """`SubtreeShift` for cells with bounds, and for counts and other densities with one peak.

    A density first becomes an interval: draw a height below it, and keep to where it is higher
    (Damien, Wakefield and Walker 1999). Then the change along every branch is redrawn, as far as
    the intervals of the cells below allow, in O(N) for the whole tree.

    Target: the latent values of one column, given the other traits and K. No ratio: the heights,
    the inner nodes and each change are exact Gibbs draws, and the first two are forgotten again.

    Args:
        cells: The term whose latent values move. It has only bounds, or it has `slices`.
        traits: The Brownian likelihood, or the `LatentTraits`, that has its `values` as data.
    """

    description = "Gibbs shifts of the latent values of whole subtrees, within bounds or slices"

    def __init__(self, cells: LatentCells, traits: Traits) -> None:
        require_density(cells, LatentCells)
        if not cells.has_intervals:
            raise ModelError(f"{cells.name!r} has several columns or no slices. Use CladeSlice.")
        super().__init__(cells, traits, name=f"IntervalShift({cells.name})")
        self.cells = cells
        self._leaf = cells.rows if self._residual else self._row_taxon[cells.rows]
        self._seen = np.full(
            len(self._row_taxon) if self._residual else self.brownian.tree.value.n_tips, -1
        )
        self._seen[self._leaf] = 0

    def update(self, rng: np.random.Generator) -> None:
        leaves, (column,) = self._leaves(rng), self.cells.columns
        low, high = np.full(len(self._seen), -np.inf), np.full(len(self._seen), np.inf)
        low[self._leaf], high[self._leaf] = self.cells.draw_intervals(rng)
        shift_within(new_stream(rng), leaves, column, self._seen, low, high)
        leaves.values[column].clip(low, high, out=leaves.values[column])  # undo any rounding
        self._assign(leaves)
