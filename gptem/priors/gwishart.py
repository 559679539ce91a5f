"""Conjugate priors on a precision matrix."""

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Bools, Floats
from gptem.core import Computed, Constant, Node, Parameter, Prior
from gptem.core.node import require_fixed
from gptem.errors import InputError, ModelError, warn
from gptem.parameters.graph import as_adjacency
from gptem.priors.gwishart_distribution import GWishart, as_delta, as_rate, log_kernel


class _Fixed:
    """An attribute that is set once, since moves keep what they have worked out from it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    # With no __get__, reading it is as quick as reading any attribute.
    def __set__(self, prior: Prior, value: Any) -> None:
        if not np.array_equal(value, vars(prior).setdefault(self.name, value)):
            raise ModelError(
                f"The {self.name} of {prior.name!r} is fixed, and moves have it built in. For "
                "another value, build the prior and its moves again. To sample it, write a Prior "
                "that reads it as a parameter and includes its normalizing constant."
            )


def _graph_node(graph: Node[Bools] | ArrayLike, precision: Parameter[Floats]) -> Node[Bools]:
    if isinstance(graph, Node):
        return graph
    name = "graph" if precision.name == "precision" else f"graph of {precision.name}"
    return Constant(as_adjacency(graph), name)


class GWishartPrior(Prior):
    """The prior G-Wishart(δ, D) of a precision matrix K that is zero where a graph has no edge.

    The value leaves out the constant I_G(δ, D), which has no closed form. It cancels for moves on
    K. A move on the graph must bring it in, which `PriorRatio` does exactly. `Model.log_posterior`
    includes it, by a Monte Carlo estimate where the graph is not chordal.

    Args:
        precision: The parameter that holds the precision matrix K.
        graph: The `Graph` parameter, or a fixed adjacency matrix.
        delta: The shape δ, a positive number. The larger it is, the more the prior weighs.
        rate: The rate matrix D, or a number that multiplies the identity; by default, the identity.
        name: The term's name in tables and messages; by default it is made from the parameter's.
    """

    delta: float = cast(Any, _Fixed())
    rate: Floats = cast(Any, _Fixed())

    def __init__(
        self,
        precision: Parameter[Floats],
        graph: Node[Bools] | ArrayLike,
        delta: float = 3.0,
        rate: ArrayLike | None = None,
        *,
        name: str | None = None,
    ) -> None:
        self.precision = precision
        self.graph = _graph_node(graph, precision)
        if precision.value.shape != self.graph.value.shape:
            raise InputError(f"{precision.name!r} and its graph must have the same shape.")
        super().__init__(precision, self.graph, name=name or f"{precision.name} prior")
        self.delta = as_delta(delta)
        self.rate_node: Node[Floats] = Constant(as_rate(rate, len(precision.value)), "rate")
        self.rate = self.rate_node.value
        self.unnormalized_in = self.graph.parameters

    def log_density(self) -> float:
        return log_kernel(self.precision.value, self.graph.value, self.delta, self.rate)

    def omitted_log_factor(self) -> float:
        if not self.unnormalized_in:
            return 0.0
        law = GWishart(self.graph.value, self.delta, self.rate)
        if not law.is_chordal:
            warn(
                f"The graph of {self.name!r} is not chordal, so log_posterior is an approximation: "
                "its G-Wishart constant is a Monte Carlo estimate."
            )
        return -law.log_normalizer(seed=0)


class WishartPrior(GWishartPrior):
    """The Wishart prior of a precision matrix K, which is the G-Wishart on the complete graph.

    Args:
        precision: The parameter that holds the precision matrix K.
        degrees_of_freedom: A number above p − 1. The default is p + 2, which equals δ = 3.
        rate: The rate matrix D, or a number that multiplies the identity; by default, the identity.
        name: The term's name in tables and messages; by default it is made from the parameter's.
    """

    def __init__(
        self,
        precision: Parameter[Floats],
        degrees_of_freedom: float | None = None,
        rate: ArrayLike | None = None,
        *,
        name: str | None = None,
    ) -> None:
        require_fixed(degrees_of_freedom, "degrees_of_freedom")
        p = len(precision.value)
        delta = 3.0 if degrees_of_freedom is None else degrees_of_freedom - p + 1
        if not delta > 0:
            raise InputError(f"degrees_of_freedom must exceed {p - 1} for a {p} × {p} matrix.")
        super().__init__(precision, np.ones((p, p), dtype=bool), delta, rate, name=name)


class LearnedRatePrior(GWishartPrior):
    """The prior G-Wishart(δ, D) of a precision matrix K, where D is diagonal and is sampled too.

    The constant is I_G(δ, I) ∏ d_j^(−(δ + degree of j) / 2), and is left out whole. So only the
    moves that are made for this prior may change D.

    Args:
        precision: The parameter that holds the precision matrix K.
        graph: The `Graph` parameter, or a fixed adjacency matrix.
        delta: The shape δ, a positive number. The larger it is, the more the prior weighs.
        diagonal: The parameter that holds D's diagonal. Give it a `LogUniform` prior.
        learned: A mask of the entries of the diagonal that moves may change; by default, all.
    """

    def __init__(
        self,
        precision: Parameter[Floats],
        graph: Node[Bools] | ArrayLike,
        delta: float,
        diagonal: Parameter[Floats],
        learned: Bools | None = None,
    ) -> None:
        self.learned = np.ones(len(diagonal.value), bool) if learned is None else learned
        self.precision, self.diagonal, self.delta = precision, diagonal, as_delta(delta)
        self.graph = _graph_node(graph, precision)
        self.rate_node = Computed(np.diag, diagonal, name=f"{precision.name} rate")
        Prior.__init__(self, precision, self.graph, self.rate_node, name=f"{precision.name} prior")
        self.unnormalized_in = (*self.graph.parameters, diagonal)

    @property
    def rate(self) -> Floats:  # type: ignore[override]
        """The current matrix D."""
        return self.rate_node.value
