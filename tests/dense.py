"""The graphical model of three traits with dense matrices, and no code from gptem.

All eight graphs are chordal, so their constants have closed forms.
"""

import itertools
import math

import numpy as np

PAIRS = [(0, 1), (0, 2), (1, 2)]
GRAPHS = np.array(list(itertools.product([False, True], repeat=3)))
COMPLETE = GRAPHS[-1]


def _rows(edges):
    """Each trait with its later neighbours, in an order that leaves no fill."""
    joined = {pair for pair, edge in zip(PAIRS, edges, strict=True) if edge}
    order = sorted(range(3), key=lambda v: sum(v in pair for pair in joined))
    return [
        (v, [u for u in order[k + 1 :] if tuple(sorted((u, v))) in joined])
        for k, v in enumerate(order)
    ]


_ROWS = {tuple(edges): _rows(edges) for edges in GRAPHS}


def _regression(rate, v, later):
    spread = np.linalg.inv(rate[later][:, later])
    slopes = spread @ rate[later, v]
    return spread, slopes, rate[v, v] - rate[v, later] @ slopes


def log_constants(delta, rate):
    """log I_G for each of `GRAPHS`: that of each row's clique over that of its separator."""
    of_clique = {(): 0.0}
    for size in (1, 2, 3):
        for clique in itertools.combinations(range(3), size):
            half = (delta + size - 1) / 2
            log_det = np.linalg.slogdet(rate[np.ix_(clique, clique)])[1]
            of_clique[clique] = (
                half * (size * math.log(2) - log_det)
                + size * (size - 1) / 4 * math.log(math.pi)
                + sum(math.lgamma(half - k / 2) for k in range(size))
            )
    return np.array(
        [
            sum(of_clique[tuple(sorted([v, *s]))] - of_clique[tuple(sorted(s))] for v, s in rows)
            for rows in _ROWS.values()
        ]
    )


def draw_precision(edges, delta, rate, rng):
    factor = np.zeros((3, 3))
    for v, later in _ROWS[tuple(edges)]:
        spread, slopes, rest = _regression(rate, v, later)
        factor[v, v] = math.sqrt(rng.chisquare(delta + len(later)) / rest)
        noise = np.linalg.cholesky(spread) @ rng.standard_normal(len(later))
        factor[v, later] = noise - slopes * factor[v, v]
    return factor.T @ factor


def draw_graph_and_precision(scatter, n_rows, rate, rng, delta=3.0):
    log_weights = log_constants(delta + n_rows, rate + scatter) - log_constants(delta, rate)
    edges = GRAPHS[np.argmax(log_weights + rng.gumbel(size=8))]
    return edges, draw_precision(edges, delta + n_rows, rate + scatter, rng)


def condition(covariance, seen, values):
    """The mean and covariance of a centred normal vector, given its entries `seen`."""
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen]).T
    return gain @ values, covariance - gain @ covariance[seen]


def draw_normal(precision, pull, rng):
    """From the density exp(pull·x − ½ xᵀ precision x)."""
    root = np.linalg.cholesky(precision)
    return np.linalg.solve(root.T, np.linalg.solve(root, pull) + rng.standard_normal(len(pull)))


def complete_rows(values, centres, precision, rng):
    """Fill the gaps of rows that are independently normal about `centres`."""
    gaps = np.isnan(values).ravel()
    whole, errors = np.kron(np.eye(len(values)), precision), (values - centres).ravel()
    errors[gaps] = draw_normal(whole[gaps][:, gaps], -whole[gaps][:, ~gaps] @ errors[~gaps], rng)
    return centres + errors.reshape(values.shape)


def sample_with_residual(values, shared, iterations, rng):
    """Gibbs sampling with a full residual and gaps. `shared` is the tips' row covariance."""
    n, unshared = len(values), np.linalg.inv(shared)
    rows, precision, noise, draws = np.nan_to_num(values), np.eye(3), 4 * np.eye(3), []
    for _ in range(iterations):
        joint = np.kron(unshared, precision) + np.kron(np.eye(n), noise)
        tips = draw_normal(joint, (rows @ noise).ravel(), rng).reshape(n, 3)
        edges, precision = draw_graph_and_precision(tips.T @ unshared @ tips, n, np.eye(3), rng)
        rows = complete_rows(values, tips, noise, rng)
        noise = draw_precision(COMPLETE, 3.0 + n, np.eye(3) + (rows - tips).T @ (rows - tips), rng)
        draws.append((edges, precision, noise, rows))
    names = ("edges", "precision", "residual_precision", "rows")
    kept = zip(*draws[iterations // 20 :], strict=True)
    return {name: np.array(values)[None] for name, values in zip(names, kept, strict=True)}
