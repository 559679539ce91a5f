"""A change of the branch lengths that K keeps up with."""

import math
from collections.abc import Sequence

import numpy as np

from gptem.arrays import Floats
from gptem.core import MetropolisMove, Node, Parameter
from gptem.errors import NumericalError
from gptem.likelihoods.gaussian import Scatter
from gptem.moves.wrapping import WrappingMove


class RescalingPrecision(WrappingMove):
    """Runs `move`, and multiplies K by c, the factor by which the contrasts' variances grew.

    The data fix the product of K⁻¹ and those variances far better than either, so a move that
    changed only one could take only small steps.

    Target: any. c = (det Υ′ / det Υ)^(1/N) is inverted by the reverse move, so the ratio is that of
    `move` times the Jacobian, c to the number of K's free entries (Green 1995).

    Args:
        move: A proposal that changes the branch lengths which the traits see.
        precision: The parameter K; or a sequence of them, one for each group of branches.
        scatter: The `scatter` of the Brownian likelihood.
    """

    def __init__(
        self,
        move: MetropolisMove,
        precision: Parameter[Floats] | Sequence[Parameter[Floats]],
        scatter: Node[Scatter],
    ) -> None:
        self.precisions = [precision] if isinstance(precision, Parameter) else list(precision)
        name = self.precisions[0].name if len(self.precisions) == 1 else "precisions"
        super().__init__(move, *self.precisions, name=f"{move.name} with {name}")
        self.scatter = scatter

    def propose(self, rng: np.random.Generator) -> float:
        before = self.scatter.value
        log_ratio = self.move.propose(rng)
        if log_ratio == -math.inf:
            return log_ratio
        after, n_entries = self.scatter.value, 0
        log_factor = after.log_determinant / after.n_rows - before.log_determinant / before.n_rows
        if not abs(log_factor) < 100:
            raise NumericalError("the contrasts' variances are not finite")
        for precision in self.precisions:
            n_entries += int(np.count_nonzero(precision.value)) + len(precision.value)
            precision.value = precision.value * math.exp(log_factor)
        return log_ratio + log_factor * n_entries / 2
