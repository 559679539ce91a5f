"""The algebra of flipping the edge (i, j), with K_ij and K_jj integrated out.

With A the inverse of the (i, j) block of K⁻¹, let a = √A_ii and b = K_ij − A_ij. Then
K_ij = af + b, where f is normal if the edge is present and −b / a if not, and K_jj is f² plus a
χ² variable plus a function of the rest of K (Cheng and Lenkoski 2012).
"""

import math
from typing import Any

import numpy as np

from gptem.arrays import Bools, Floats
from gptem.priors.graph import GraphPrior


def free_pairs(graph_prior: GraphPrior) -> Bools:
    """The pairs whose edge is neither forced nor forbidden."""
    log_odds = graph_prior.pair_log_odds
    return np.isfinite(log_odds) & ~np.eye(len(log_odds), dtype=bool)


def log_prior_odds(graph_prior: GraphPrior, graph: Bools, i: Any, j: Any) -> Floats:
    """Return the log prior odds of the edge (i, j), given the rest of `graph`.

    The indices i and j may be arrays.
    """
    n_others = graph.sum() // 2 - graph[i, j]
    return graph_prior.pair_log_odds[i, j] + graph_prior.size_log_odds[n_others]


def log_bayes_factor(precision: Floats, rate: Floats, i: Any, j: Any) -> Floats:
    """Return the log Bayes factor for the edge (i, j), given the rest of K.

    `rate` is the posterior rate, and i and j may be arrays. The prior's normalizing constants are
    left out.
    """
    a, b, _ = _coordinates(precision, i, j)
    log_width = np.log(a * np.sqrt(2 * math.pi / rate[j, j]))
    return log_width + rate[j, j] / 2 * (a * rate[i, j] / rate[j, j] - b / a) ** 2


def flipped(graph: Bools, i: int, j: int) -> Bools:
    result = graph.copy()
    result[i, j] = result[j, i] = not graph[i, j]
    return result


def redrawn(
    precision: Floats,
    posterior: tuple[float, Floats],
    i: int,
    j: int,
    present: bool,
    rng: np.random.Generator,
) -> Floats:
    """Return a copy of K with K_ij and K_jj redrawn, given whether the edge is `present`."""
    (delta, rate), (a, b, schur) = posterior, _coordinates(precision, i, j)
    f = rng.normal(-a * rate[i, j] / rate[j, j], rate[j, j] ** -0.5) if present else -b / a
    result = precision.copy()
    result[i, j] = result[j, i] = a * f + b if present else 0.0
    result[j, j] += f**2 + rng.chisquare(delta) / rate[j, j] - schur
    return result


def _coordinates(precision: Floats, i: Any, j: Any) -> tuple[Floats, Floats, Floats]:
    """Return a, b and A_jj, as the module's docstring defines them."""
    covariance = np.linalg.inv(precision)
    ii, ij, jj = covariance[i, i], covariance[i, j], covariance[j, j]
    determinant = ii * jj - ij**2
    return np.sqrt(jj / determinant), precision[i, j] + ij / determinant, ii / determinant
