"""A proposal that takes the liabilities along."""

import math

import numpy as np

from gptem.arrays import Floats, frozen
from gptem.core import MetropolisMove, Node
from gptem.errors import NumericalError
from gptem.kernels.cells.liability_ranks import Predictor, convert_ranks
from gptem.kernels.numerics.linalg import inverse
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.liabilities import Liabilities
from gptem.matrices import to_unit_diagonal
from gptem.moves.wrapping import WrappingMove

# As shares of the variance at a tip: a floor for the noise, and that of a typical prediction.
_LEAST_NOISE, _TYPICAL = 1e-8, 0.2


class WithLiabilities(WrappingMove):
    """Runs `move`, and changes the liabilities so that each keeps its rank.

    Liabilities fit the current tree far more closely than the states do, and would veto a jump to
    another tree, or a long step in λ. A rank says where a liability lies among the values that its
    state and the earlier taxa allow, which means the same on any tree.

    Target: any. The map to ranks and back (Rosenblatt 1952) is undone by the reverse move, so the
    ratio is that of `move` times the Jacobian (Green 1995).

    Args:
        move: A proposal for a parameter that `brownian` reads, such as the tree.
        liabilities: The term whose liabilities follow.
        brownian: The density of the tips' values.
        residual_precision: The precision of the residual, if there is one.
    """

    def __init__(
        self,
        move: MetropolisMove,
        liabilities: Liabilities,
        brownian: BrownianLikelihood,
        residual_precision: Node[Floats] | None = None,
    ) -> None:
        super().__init__(move, liabilities.cells, name=f"{move.name} with liabilities")
        self.liabilities, self.brownian, self.residual = liabilities, brownian, residual_precision
        is_liability = np.isin(range(len(liabilities.data.traits)), liabilities.columns)
        self._traits = np.argsort(is_liability, kind="stable")

    def propose(self, rng: np.random.Generator) -> float:
        liabilities = self.liabilities
        values = liabilities.values.value.copy()
        ranks = np.empty((len(values), len(liabilities._layout), 2))
        log_ratio = self._convert(values, ranks, to_ranks=True) + self.move.propose(rng)
        if log_ratio > -math.inf:
            log_ratio -= self._convert(values, ranks, to_ranks=False)
            liabilities.cells.value = values.take(liabilities.places)
        return log_ratio

    def _convert(self, values: Floats, ranks: Floats, to_ranks: bool) -> float:
        liabilities = self.liabilities
        layout, states, gaps = (
            liabilities._layout,
            liabilities._states,
            liabilities.gaps.value.copy(),
        )
        log_jacobian = convert_ranks(
            self._predictor(), layout, states, gaps, values, ranks, to_ranks
        )
        if math.isnan(log_jacobian):
            raise NumericalError("a liability lies too far out in a tail to be ranked")
        return log_jacobian

    def _predictor(self) -> Predictor:
        brownian, rows = self.brownian, self.liabilities.data.row_taxon
        tree, rates = brownian.tree.value, inverse(brownian.precision.value.copy())
        at_tips = rates * (1.0 if brownian.diffusion.unit_depth else tree.mean_depth)
        noise = _LEAST_NOISE * at_tips
        if self.residual is not None:
            noise += inverse(self.residual.value.copy())
        centres = np.zeros((len(rows), len(rates))) + brownian.diffusion.root_mean
        if brownian.mean is not None:
            centres += brownian.mean.value[rows]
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
