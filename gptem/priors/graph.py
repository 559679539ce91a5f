"""Priors on graphs."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Bools, Floats, frozen
from gptem.core import Parameter, Prior
from gptem.core.node import require_fixed
from gptem.errors import InputError
from gptem.parameters.graph import as_adjacency


class GraphPrior(Prior):
    """The base of the priors on a graph, which weigh each pair and the number of edges.

    Adding the edge (i, j) to a graph of k edges adds `pair_log_odds[i, j] + size_log_odds[k]` to
    the log density. Graph moves read just those two arrays.

    Args:
        graph: The `Graph` parameter that the prior is about.
        pair_log_odds: A symmetric matrix with the log odds of each edge. Plus or minus infinity
            forces an edge in or out.
        size_log_odds: The further log odds of one more edge, for each k from 0 to one less than the
            number of pairs.
        log_density_of_smallest: The constant to which those odds are added. If no edge is forced
            in, it is the log probability of the empty graph.
        edge_probability: A matrix of each edge's marginal prior probability, for Bayes factors.
    """

    def __init__(
        self,
        graph: Parameter[Bools],
        pair_log_odds: Floats,
        size_log_odds: Floats,
        log_density_of_smallest: float,
        edge_probability: Floats,
    ) -> None:
        super().__init__(graph, name=f"{graph.name} prior")
        self.graph = graph
        self.pair_log_odds = frozen(pair_log_odds)
        self.size_log_odds = frozen(size_log_odds)
        self.edge_probability = frozen(edge_probability)
        self._log_density_by_size = log_density_of_smallest + np.append(0, size_log_odds.cumsum())

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for array in (self.pair_log_odds, self.size_log_odds, self.edge_probability):
            array.setflags(write=False)

    def log_density(self) -> float:
        graph, forced = self.graph.value, np.isinf(self.pair_log_odds)
        if np.any(graph[forced] != (self.pair_log_odds[forced] > 0)) or np.any(graph != graph.T):
            return -math.inf
        by_pair = self.pair_log_odds[graph & ~forced].sum() / 2
        return by_pair + self._log_density_by_size[graph.sum() // 2]


class BernoulliGraphPrior(GraphPrior):
    """The prior under which the edges of a graph are independent.

    Args:
        graph: The `Graph` parameter that the prior is about.
        probability: The probability of an edge, as one number or a symmetric matrix. 1 forces an
            edge, and 0 forbids it.
    """

    def __init__(self, graph: Parameter[Bools], probability: ArrayLike) -> None:
        require_fixed(probability, "The probability of an edge")
        p = len(graph.value)
        given = np.asarray(probability, dtype=float)
        if given.shape not in ((), (p, p)):
            raise InputError(f"Edge probabilities must be one number or a {p} × {p} matrix.")
        matrix = np.where(np.eye(p, dtype=bool), 0.0, given)
        if not (np.all((matrix >= 0) & (matrix <= 1)) and np.array_equal(matrix, matrix.T)):
            raise InputError("Edge probabilities must be symmetric and lie between 0 and 1.")
        with np.errstate(divide="ignore"):
            log_odds = np.log(matrix) - np.log1p(-matrix)
        smallest = np.log1p(-matrix[matrix < 1]).sum() / 2
        super().__init__(graph, log_odds, np.zeros(math.comb(p, 2)), smallest, matrix)


class UniformGraphPrior(BernoulliGraphPrior):
    """The prior under which all graphs are equally likely, so each edge has probability 0.5.

    Args:
        graph: The `Graph` parameter that the prior is about.
    """

    def __init__(self, graph: Parameter[Bools]) -> None:
        super().__init__(graph, 0.5)


class BetaBinomialGraphPrior(GraphPrior):
    """The prior under which the edges share one unknown probability, which is Beta(a, b).

    So the data say how sparse the graph is. Edges that are forced or forbidden do not count towards
    that probability.

    Args:
        graph: The `Graph` parameter that the prior is about.
        a, b: The positive shapes of the beta distribution, whose mean is a / (a + b).
        forced: An adjacency matrix of the edges that are always there.
        forbidden: An adjacency matrix of the edges that never are.
    """

    def __init__(
        self,
        graph: Parameter[Bools],
        a: float = 1.0,
        b: float = 1.0,
        forced: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
    ) -> None:
        require_fixed(a, "The beta-binomial's a")
        require_fixed(b, "The beta-binomial's b")
        if not (0 < a < math.inf and 0 < b < math.inf):
            raise InputError(f"A beta-binomial prior needs positive a and b, not {a} and {b}.")
        p = len(graph.value)
        always, never = (
            as_adjacency(np.zeros((p, p)) if edges is None else edges)
            for edges in (forced, forbidden)
        )
        if np.any(always & never):
            raise InputError("An edge cannot be both forced and forbidden.")
        n_forced, n_forbidden = int(always.sum()) // 2, int(never.sum()) // 2
        k = np.arange(math.comb(p, 2) - n_forced - n_forbidden)
        super().__init__(
            graph,
            pair_log_odds=np.select([always, never], [np.inf, -np.inf]),
            size_log_odds=np.pad(np.log((a + k) / (b + k[::-1])), (n_forced, n_forbidden)),
            log_density_of_smallest=np.log((b + k) / (a + b + k)).sum(),
            edge_probability=np.select([always, never], [1.0, 0.0], a / (a + b) * (1 - np.eye(p))),
        )
        self.a, self.b = a, b
