"""A move for the latent values of cells with any density."""

import math

import numpy as np

from gptem.arrays import Array, Floats, Ints
from gptem.core.term import require_density
from gptem.kernels.cells.clade_cut import cut_into_clades
from gptem.kernels.cells.one_trait import Leaves, apply_change, draw_isolated, isolate_trait
from gptem.kernels.numerics.random import new_stream
from gptem.likelihoods.cells import LatentCells
from gptem.moves.latent.cell_move import OneTraitMove, Traits
from gptem.moves.steps import pick

_CUTS = 3
# A fixed limit keeps the step reversible, and spares the many clades a wait for the slowest.
_MOST_SHRINKS = 8


class CladeSlice(OneTraitMove):
    """Cuts the tree into clades of a random size, and redraws the change on the stem of each.

    That shifts the latent values of a whole clade, or of a single tip. The clades are independent
    given the nodes above the cut, so one call of the cells' density serves them all.

    Target: the latent values of one column, given the other traits and K. No ratio: the inner
    nodes are drawn exactly, each change takes an elliptical slice step (Murray, Adams and MacKay
    2010), and the nodes are forgotten again.

    Args:
        cells: The term whose latent values move.
        traits: The Brownian likelihood, or the `LatentTraits`, that has its `values` as data.
    """

    description = "slice steps on the latent values of whole clades (Murray et al. 2010)"

    def __init__(self, cells: LatentCells, traits: Traits) -> None:
        require_density(cells, LatentCells)
        super().__init__([cells], traits, name=f"CladeSlice({cells.name})")
        self.cells = cells
        self._leaf = self._leaf_of_row[cells.rows]

    def update(self, rng: np.random.Generator) -> None:
        leaves, k = self._leaves(rng), pick(rng, len(self.cells.columns))
        column, seen = self.cells.columns[k], np.full(leaves.values.shape[1], -1)
        seen[self._leaf] = 0
        variances, old, observed = isolate_trait(leaves, column, seen)
        nodes = draw_isolated(new_stream(rng), leaves, variances, observed)
        latent = self.cells.cells.value.reshape(self.cells.low.shape).copy()
        with np.errstate(all="ignore"):  # a density may overflow far out, which rejects
            for _ in range(_CUTS):
                self._shift_clades(leaves, variances, nodes[:, 0], latent, k, rng)
        apply_change(leaves, column, old, nodes)
        leaves.values[column, self._leaf] = latent[:, k]  # as the bounds saw them, to the bit
        self._assign(leaves)

    def _shift_clades(
        self,
        leaves: Leaves,
        variances: Floats,
        nodes: Floats,
        latent: Floats,
        k: int,
        rng: np.random.Generator,
    ) -> None:
        """Update `nodes` and column `k` of `latent` in place, for one random cut."""
        parent, retention = leaves.parent, leaves.retention
        most = int((len(parent) + 1) ** rng.random() ** 2)
        top, effect = cut_into_clades(parent, retention, leaves.order, most)
        inherited = nodes[parent] * (parent >= 0) * (retention if len(retention) else 1.0)
        shifts = self._slice(
            nodes - inherited, variances, top[self._leaf], effect[self._leaf], latent, k, rng
        )
        nodes += effect * shifts[top]

    def _slice(
        self,
        changes: Floats,
        variances: Floats,
        clade: Ints,
        effect: Floats,
        latent: Floats,
        k: int,
        rng: np.random.Generator,
    ) -> Floats:
        """Return by how much each clade has moved. Clades go by the numbers of their tops."""
        n, start = len(changes), latent[:, k].copy()

        def log_likelihoods(shifts: Floats) -> Array:
            latent[:, k] = start + effect * shifts[clade]
            return np.bincount(clade, self.cells.log_densities(latent), n)

        shifts, is_known = np.zeros(n), self.cells.low[:, k] == self.cells.high[:, k]
        level = log_likelihoods(shifts) - rng.standard_exponential(n)
        waiting = (variances > 0) & (np.bincount(clade, is_known, n) == 0)
        other, angle = np.sqrt(variances) * rng.standard_normal(n), math.tau * rng.random(n)
        low, high = angle - math.tau, angle
        for _ in range(_MOST_SHRINKS):
            tried = changes * (np.cos(angle) - 1) + other * np.sin(angle)
            shifts = np.where(waiting, tried, shifts)
            waiting &= ~(log_likelihoods(shifts) > level)
            if not waiting.any():
                break
            low, high = np.where(angle < 0, angle, low), np.where(angle < 0, high, angle)
            angle = low + (high - low) * rng.random(n)
        shifts[waiting] = 0.0
        latent[:, k] = start + effect * shifts[clade]
        return shifts
