"""The G-Wishart distribution."""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Bools, Floats, frozen
from gptem.core.chain import Seed
from gptem.core.node import require_fixed
from gptem.errors import InputError, NumericalError
from gptem.kernels.graphs import completion, gwishart
from gptem.kernels.graphs.elimination import Elimination, eliminate
from gptem.kernels.numerics.linalg import wishart_exponent
from gptem.kernels.numerics.random import new_stream
from gptem.parameters.graph import as_adjacency


def as_delta(delta: float) -> float:
    """Check the shape of a G-Wishart distribution."""
    require_fixed(delta, "The G-Wishart's delta")
    if not 0 < delta < math.inf:
        raise InputError(f"delta must be a positive number, not {delta}.")
    return float(delta)


def as_rate(rate: ArrayLike | None, p: int) -> Floats:
    """Check a rate matrix. None stands for the identity, and a number for a multiple of it."""
    require_fixed(rate, "The G-Wishart's rate")
    matrix = np.asarray(1.0 if rate is None else rate, dtype=float)
    if matrix.ndim == 0:
        matrix = np.diag(np.full(p, matrix))
    symmetric = matrix.shape == (p, p) and np.allclose(matrix, matrix.T)
    if not (symmetric and np.isfinite(matrix).all() and np.linalg.eigvalsh(matrix)[0] > 0):
        raise InputError(f"The rate must be a symmetric, positive definite {p} × {p} matrix.")
    return frozen((matrix + matrix.T) / 2)


@attrs.frozen(eq=False, init=False)
class GWishart:
    """The G-Wishart distribution of a precision matrix K that is zero off a graph.

    On such matrices, if they are positive definite, the density is (det K)^((δ−2)/2) exp(−½ tr DK)
    / I_G. On the complete graph of p traits, that is the Wishart distribution with δ + p − 1
    degrees of freedom.

    Args:
        graph: The adjacency matrix, symmetric and of 0 and 1 or of booleans.
        delta: The shape δ, a positive number.
        rate: The rate matrix D, or a number that multiplies the identity; by default, the identity.
    """

    graph: Bools
    delta: float
    rate: Floats

    def __init__(self, graph: ArrayLike, delta: float = 3.0, rate: ArrayLike | None = None) -> None:
        adjacency = as_adjacency(graph)
        self.__attrs_init__(adjacency, as_delta(delta), as_rate(rate, len(adjacency)))  # type: ignore[attr-defined]

    @cached_property
    def _rows(self) -> Elimination:
        return eliminate(self.graph.copy(), np.zeros(len(self.graph), dtype=bool), math.inf)

    @cached_property
    def _rates(self) -> gwishart.RowRates:
        return gwishart.row_rates(self.graph.copy(), self.rate, self._rows)

    @property
    def is_chordal(self) -> bool:
        """Whether every cycle of four or more traits has a shortcut.

        If so, no draw is rejected, and the constant I_G has a closed form.
        """
        return self._rows.n_fill == 0

    def sample(self, seed: Seed = None, size: int | None = None, attempts: int = 10**6) -> Floats:
        """Draw matrices exactly.

        Args:
            seed: A whole number or a numpy generator, which makes the result repeatable.
            size: How many matrices to return in a stack. By default, one is returned by itself.
            attempts: How many proposals in a row may be rejected before a `NumericalError` is
                raised. That happens on large graphs that are far from chordal, where
                `GWishartGibbs` still works.
        """
        stream, graph = new_stream(np.random.default_rng(seed)), self.graph.copy()
        draws = np.tile(np.eye(len(graph)), (1 if size is None else size, 1, 1))
        for draw in draws:
            if not gwishart.redraw(
                stream, graph, self._rows, self._rates, self.delta, attempts, draw
            ):
                raise NumericalError(
                    f"No exact G-Wishart draw in {attempts:,} attempts: the graph is too far "
                    "from chordal. Allow more attempts, or run a chain with GWishartGibbs."
                )
        return draws[0] if size is None else draws

    def log_normalizer(self, seed: Seed = None, draws: int = 10_000) -> float:
        """Return log I_G, the logarithm of the normalizing constant.

        Unless the graph is chordal, it is a Monte Carlo estimate from `draws` random proposals,
        which a `seed` makes repeatable.
        """
        stream = new_stream(np.random.default_rng(seed))
        return gwishart.log_normalizer(stream, self._rows, self._rates, self.delta, draws)

    def log_kernel(self, precision: ArrayLike) -> float:
        """Return the log density of the matrix `precision`, without the constant."""
        return log_kernel(frozen(precision), self.graph, self.delta, self.rate)

    def logpdf(self, precision: ArrayLike, seed: Seed = None, draws: int = 10_000) -> float:
        """Return the log density of the matrix `precision`.

        `seed` and `draws` are for the constant, as in `log_normalizer`.
        """
        return self.log_kernel(precision) - self.log_normalizer(seed, draws)

    @cached_property
    def _t(self) -> Floats:
        return np.ascontiguousarray(np.linalg.cholesky(np.linalg.inv(self.rate)).T)

    def to_psi(self, precision: ArrayLike) -> Floats:
        """Return the matrix ψ of Atay-Kayis and Massam (2005) for the matrix `precision`.

        It is φT⁻¹, where K = φᵀφ and D⁻¹ = TᵀT, and both φ and T are upper triangular.
        """
        lower = np.linalg.cholesky(np.asarray(precision, dtype=float))
        return np.triu(np.linalg.solve(self._t.T, lower).T)

    def from_psi(self, psi: ArrayLike) -> Floats:
        """Return the precision matrix of a completed `psi`. This undoes `to_psi`."""
        phi = np.asarray(psi) @ self._t
        return phi.mT @ phi

    def complete(self, psi: ArrayLike) -> Floats:
        """Keep ψ on the diagonal and the edges, and set the rest so that K is zero off the graph.

        `psi` is one upper triangular matrix, as from `to_psi`, or a stack of them. A completed
        random ψ is a proposal, not a draw from this distribution.
        """
        completed = np.ascontiguousarray(np.triu(np.asarray(psi, dtype=float)))
        if completed.shape[-2:] != self.graph.shape:
            raise InputError(f"psi must end in shape {self.graph.shape}, not {completed.shape}.")
        completion.complete_psi(self.graph, self._t, completed.reshape(-1, *self.graph.shape))
        return completed

    def atay_kayis_massam(self, seed: Seed = None, draws: int = 10_000) -> float:
        """Estimate log I_G as Atay-Kayis and Massam (2005) did, from `draws` random proposals.

        A `seed` makes the estimate repeatable. `log_normalizer` is the same idea with reordered
        vertices and a better proposal, and is far more accurate where the rate is not diagonal.
        """
        rng, p = np.random.default_rng(seed), len(self.graph)
        later, degree = np.triu(self.graph).sum(axis=1), self.graph.sum(axis=1)
        half = (self.delta + later) / 2
        log_constant = np.sum(
            half * math.log(2)
            + later / 2 * math.log(2 * math.pi)
            + [math.lgamma(x) for x in half]
            + (self.delta + degree) * np.log(np.diag(self._t))
        )
        psi = rng.standard_normal((draws, p, p))
        psi[:, range(p), range(p)] = np.sqrt(rng.chisquare(2 * half, (draws, p)))
        with np.errstate(over="ignore", invalid="ignore"):
            off_graph: Any = self.complete(psi)[:, np.triu(~self.graph, 1)]
            log_weights = np.nan_to_num(-0.5 * np.sum(off_graph**2, axis=1), nan=-np.inf)
        return float(log_constant + np.logaddexp.reduce(log_weights) - math.log(draws))


def log_kernel(precision: Floats, graph: Bools, delta: float, rate: Floats) -> float:
    """log |K|^((δ−2)/2) exp(−½ tr DK), or −inf outside the support."""
    if precision.shape != graph.shape:
        raise InputError(f"The matrix must have shape {graph.shape}, not {precision.shape}.")
    off_graph = np.count_nonzero(precision[~graph]) > len(graph)
    if off_graph or not np.array_equal(precision, precision.T):
        return -math.inf
    return wishart_exponent(precision, delta - 2.0, rate)
