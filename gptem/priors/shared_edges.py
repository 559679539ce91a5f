"""A prior that ties several graphs on the same traits together."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Bools, Floats, frozen
from gptem.core import Computed, Parameter, Prior, Term
from gptem.parameters.numeric import RealArray
from gptem.priors.graph import BernoulliGraphPrior, GraphPrior


class SharedEdgePrior(Prior):
    """A prior that ties R graphs on the same traits together, so that they tend to agree.

    Each pair has one probability q ~ Beta(π, 1 − π), with which each graph has its edge. So each
    graph alone has the edge with probability π. If k of the R − 1 others have it, its odds are (π +
    k) / (1 − π + R − 1 − k). This term is the prior of q. Put all `terms` in the model.

    Args:
        graphs: The graph parameters.
        probability: π, as one number or a matrix. 1 and 0 force an edge into or out of all graphs.

    Attributes:
        log_odds: The parameter that holds log(q / (1 − q)) for each pair that is not forced.
        graph_priors: The prior of each graph given q, which graph moves take.
        terms: This term and the `graph_priors`.
    """

    def __init__(self, graphs: Sequence[Parameter[Bools]], probability: ArrayLike = 0.5) -> None:
        alone = BernoulliGraphPrior(graphs[0], probability)
        self.pairs = np.nonzero(np.triu(np.isfinite(alone.pair_log_odds), 1))
        self.probabilities = alone.edge_probability[self.pairs]
        self.log_odds = RealArray("edge_log_odds", alone.pair_log_odds[self.pairs], recorded=False)
        super().__init__(self.log_odds, name="shared edges prior")
        matrix = Computed(_as_matrix, alone.pair_log_odds, self.log_odds, name="pair log odds")
        self.graph_priors = [_GivenOdds(graph, matrix, alone.edge_probability) for graph in graphs]
        self.terms: list[Term] = [self, *self.graph_priors]

    def log_density(self) -> float:
        pi, log_odds = self.probabilities, self.log_odds.value
        constants = np.log(np.sin(math.pi * pi) / math.pi)
        return float(np.sum(constants + pi * log_odds - np.logaddexp(0, log_odds)))


class _GivenOdds(GraphPrior):
    """Independent edges, whose log odds are sampled."""

    def __init__(
        self, graph: Parameter[Bools], log_odds: Computed[Floats], edge_probability: Floats
    ) -> None:
        Prior.__init__(self, graph, log_odds, name=f"{graph.name} prior")
        self.graph, self._log_odds, self.edge_probability = graph, log_odds, edge_probability
        self.size_log_odds = frozen(np.zeros(math.comb(len(graph.value), 2)))

    @property
    def pair_log_odds(self) -> Floats:  # type: ignore[override]
        return self._log_odds.value

    @property
    def _log_density_by_size(self) -> Floats:  # type: ignore[override]
        log_odds = self.pair_log_odds
        smallest = -np.logaddexp(0, log_odds[np.isfinite(log_odds)]).sum() / 2
        return np.full(len(self.size_log_odds) + 1, smallest)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.size_log_odds.setflags(write=False)


def _as_matrix(given: Floats, free: Floats) -> Floats:
    matrix, (i, j) = given.copy(), np.nonzero(np.triu(np.isfinite(given), 1))
    matrix[i, j] = matrix[j, i] = free
    return matrix
