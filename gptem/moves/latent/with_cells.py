"""A proposal that takes the latent values of cells along."""

import math
from typing import Any

import numpy as np

from gptem.arrays import Floats, Ints, frozen
from gptem.core import MetropolisMove
from gptem.errors import ModelError, NumericalError
from gptem.kernels.cells.ranks import Predictor, convert_ranks
from gptem.kernels.numerics.linalg import inverse
from gptem.likelihoods.cells import CellLikelihood, LatentCells
from gptem.likelihoods.grouped_brownian import stacked
from gptem.likelihoods.liabilities import Liabilities
from gptem.matrices import to_unit_diagonal
from gptem.moves.latent.cell_move import Traits, parts_of
from gptem.moves.wrapping import WrappingMove

# As shares of the variance at a tip: a floor for the noise, and that of a typical prediction.
_LEAST_NOISE, _TYPICAL = 1e-8, 0.2


def can_follow(term: CellLikelihood, move: MetropolisMove) -> bool:
    """Whether a term confines its latent values to intervals, which the move leaves alone."""
    has_intervals = isinstance(term, LatentCells) and term.has_intervals
    return (has_intervals or isinstance(term, Liabilities)) and set(term.parameters).isdisjoint(
        move.parameters
    )


class WithLatentCells(WrappingMove):
    """Runs `move`, and changes liabilities and other latent values so that each keeps its rank.

    Latent values fit the current tree far more closely than their cells do, and would veto a jump
    to another tree, or a long step in λ. A rank says where one lies among the values that its cell
    and the earlier taxa allow, which means the same on any tree. A count allows a random slice.

    Target: any. The map to ranks and back (Rosenblatt 1952) is undone by the reverse move, so the
    ratio is that of `move` times the Jacobian (Green 1995). Given its slices, a density is flat.

    Args:
        move: A proposal for a parameter that `traits` read, such as the tree.
        traits: The Brownian likelihood, or the `LatentTraits`, that has the cells as data.
        terms: The `Liabilities`, and any `LatentCells` with intervals, whose values follow.
    """

    def __init__(self, move: MetropolisMove, traits: Traits, *terms: CellLikelihood) -> None:
        for term in terms:
            self.brownian, self.latent = parts_of(traits, term)
            if not can_follow(term, move):
                raise ModelError(f"The values of {term.name!r} cannot follow {move.name!r}.")
        self.terms, self._others = terms, [t for t in terms if isinstance(t, LatentCells)]
        self._liabilities = next((t for t in terms if isinstance(t, Liabilities)), None)
        name = f"{move.name} with {'latent values' if self._others else 'liabilities'}"
        super().__init__(move, *(term.cells for term in terms), name=name)
        self._rows = self.latent.integrated.rows if self.latent else self.brownian.tips
        n_rows, p = self._rows.value.shape
        self._row_taxon = frozen(
            self.latent.integrated.row_taxon if self.latent else range(n_rows), np.int64
        )
        turn = np.zeros(p)
        for term in terms:
            turn[term.columns] = 2 if term is self._liabilities else 1
        self._traits = np.argsort(turn, kind="stable")

    def propose(self, rng: np.random.Generator) -> float:
        values = self._rows.value.copy()
        intervals, ranks = np.zeros((2, *values.shape, 2))
        for each in self._others:
            intervals[each.rows, each.columns[0]] = np.transpose(each.draw_intervals(rng))
        cells = (*self._states(len(values)), intervals, values, ranks)
        log_ratio = self._convert(*cells, True) + self.move.propose(rng)
        if log_ratio == -math.inf:
            return log_ratio
        log_ratio += sum(term.value for term in self._others) - self._convert(*cells, False)
        for term in self.terms:
            term.cells.value = values.take(term.places)
        # The chain adds the change in the cells' densities, which the slices have taken out.
        densities = sum(term.value for term in self._others)
        return log_ratio - densities if densities > -math.inf else -math.inf

    def _states(self, n_rows: int) -> tuple[Ints, Ints, Floats]:
        """The layout of the liabilities, their rows' states and the gaps between thresholds."""
        if (term := self._liabilities) is None:
            return np.empty((0, 5), np.int64), np.empty((0, n_rows), np.int64), np.empty(0)
        return term._layout, term._current_states(), term.gaps.value.copy()

    def _convert(self, *arguments: Any) -> float:
        log_jacobian = convert_ranks(self._predictor(), *arguments)
        if math.isnan(log_jacobian):
            raise NumericalError("a latent value lies too far out in a tail to be ranked")
        return log_jacobian

    def _predictor(self) -> Predictor:
        brownian, rows = self.brownian, self._row_taxon
        data = self.latent.integrated if self.latent else None
        # With groups, their mean K predicts well enough.
        tree, rates = brownian.tree.value, inverse(stacked(brownian.precisions).mean(axis=0))
        at_tips = rates * (1.0 if brownian.diffusion.unit_depth else tree.mean_depth)
        noise = _LEAST_NOISE * at_tips
        if data and data.residual_precision:
            noise += inverse(data.residual_precision.value.copy())
        centres = np.zeros((len(rows), len(rates))) + brownian.diffusion.root_mean
        if brownian.mean is not None:
            centres += brownian.mean.value[rows]
        if data and data.row_mean:
            centres += data.row_mean.value
        correlations = to_unit_diagonal(_TYPICAL * at_tips + noise)
        return Predictor(
            frozen(tree.parent, np.int64),
            brownian.diffusion.variances(tree),
            tree.retention,
            rows,
            rates.diagonal().copy(),
            noise.diagonal().copy(),
            centres,
            self._traits,
            frozen(np.linalg.cholesky(correlations[np.ix_(self._traits, self._traits)])),
        )
