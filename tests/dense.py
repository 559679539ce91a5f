"""The graphical model of three traits with dense matrices, and no code from gptem.

All eight graphs are chordal, so their constants have closed forms.
"""

import itertools
import math

import numpy as np
from scipy import linalg, special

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
    return stacked(("edges", "precision", "residual_precision", "rows"), draws)


def _truncated_gamma(shape, rate, rng, low=1e-6, high=1e3):
    ends = special.gammainc(shape, rate * low), special.gammainc(shape, rate * high)
    return np.clip(special.gammaincinv(shape, rng.uniform(*ends)) / rate, low, high)


def sample_robust(values, paths, lengths, iterations, rng):
    """A learned D, variable rates, a diagonal residual and gaps.

    `paths` marks the branches above each tip, whose `lengths` are on the model's scale. Given the
    rest, the changes along all branches are drawn at once. Each noise variance is integrated over
    its d, and takes a Metropolis step with the changes integrated out. So does each trait's scale,
    together with its d. The root, which is N(0, 100) in each trait, is always integrated out.
    """
    n, seen = len(values), ~np.isnan(values.ravel())
    data, design = values.ravel()[seen], np.kron(paths, np.eye(3))[seen]
    from_root = np.kron(np.full((n, n), 100.0), np.eye(3))[np.ix_(seen, seen)]
    precision, scales, noise, degrees = np.eye(3), np.ones(3), np.full(3, 0.1), 5.0
    rates, grid, draws = np.ones(len(lengths)), np.geomspace(1, 300, 600), []
    t_constants = special.gammaln((grid + 3) / 2) - special.gammaln(grid / 2) - 1.5 * np.log(grid)

    def among_cells(shared, precision):
        return np.kron(shared, np.linalg.inv(precision))[np.ix_(seen, seen)] + from_root

    def log_noise_density(evolved, noise):
        """Of the log variances. Their prior is a gamma's integral over a log-uniform rate."""
        root = np.linalg.cholesky(evolved + np.diag(np.tile(noise, n)[seen]))
        prior = special.gammainc(1.5, 1e3 / noise / 2) - special.gammainc(1.5, 1e-6 / noise / 2)
        whitened = linalg.solve_triangular(root, data, lower=True, check_finite=False)
        return (
            np.log(prior + 1e-300).sum() - np.log(root.diagonal()).sum() - whitened @ whitened / 2
        )

    for _ in range(iterations):
        shared = (paths * rates * lengths) @ paths.T
        current = log_noise_density(among_cells(shared, precision), noise)
        for j in range(6):
            factors = np.exp(rng.normal(0, 5) * (np.arange(6) == j))
            other = (
                noise * factors[:3],
                scales * factors[3:],
                precision / np.sqrt(np.outer(factors[3:], factors[3:])),
            )
            if np.all((other[1] > 1e-6) & (other[1] < 1e3)):
                proposed = log_noise_density(among_cells(shared, other[2]), other[0])
                if proposed - current > np.log(rng.random()):
                    (noise, scales, precision), current = other, proposed

        cross = np.kron(np.diag(rates * lengths), np.linalg.inv(precision)) @ design.T
        evolved = design @ cross + from_root
        by_cell, root = np.tile(noise, n)[seen], np.linalg.cholesky(np.linalg.inv(precision))
        changes = (
            np.sqrt(rates * lengths)[:, None] * rng.normal(size=(len(rates), 3)) @ root.T
        ).ravel()
        misses = data - design @ changes - rng.normal(0, np.sqrt(by_cell))
        misses -= np.tile(rng.normal(0, 10, 3), n)[seen]
        changes = (changes + cross @ np.linalg.solve(evolved + np.diag(by_cell), misses)).reshape(
            -1, 3
        )

        steps = changes / np.sqrt(rates * lengths)[:, None]
        edges, precision = draw_graph_and_precision(
            steps.T @ steps, len(steps), np.diag(scales), rng
        )
        degree = [
            sum(edge for pair, edge in zip(PAIRS, edges, strict=True) if j in pair)
            for j in range(3)
        ]
        scales = _truncated_gamma((3 + np.array(degree)) / 2, precision.diagonal() / 2, rng)
        squares = np.sum(changes @ precision * changes, axis=1) / lengths
        log_weights = len(squares) * t_constants + 2 * np.log(grid) - 0.1 * grid
        log_weights -= (grid + 3) / 2 * np.log1p(squares[:, None] / grid).sum(axis=0)
        degrees = grid[np.argmax(log_weights + rng.gumbel(size=len(grid)))]
        rates = (degrees + squares) / rng.chisquare(degrees + 3, len(squares))
        draws.append((edges, precision, noise, degrees, scales, np.mean(paths @ (rates * lengths))))
    return stacked(("edges", "precision", "noise", "degrees", "scales", "depth"), draws)


def sample_with_cells(values, shared, columns, log_likelihood, iterations, rng, n_gaps=0):
    """The `columns` of `values` are latent, and start there. Any others are measured.

    Each latent value is proposed from its normal conditional, and accepted by the
    `log_likelihood(taxon, row, gaps)`. The gaps between thresholds are each Exponential(1). Two
    latent columns are those of a nominal trait, whose edge is forced.
    """
    values, unshared, gaps, draws = values.copy(), np.linalg.inv(shared), np.ones(n_gaps), []
    n, allowed = len(values), GRAPHS[:, 2] | (len(columns) < 2)

    def total(gaps):
        return sum(log_likelihood(i, row, gaps) for i, row in enumerate(values)) - gaps.sum()

    for _ in range(iterations):
        rate = np.eye(3) + values.T @ unshared @ values
        log_weights = log_constants(3.0 + n, rate) - _PRIOR_CONSTANTS
        edges = GRAPHS[np.argmax(np.where(allowed, log_weights + rng.gumbel(size=8), -np.inf))]
        precision = draw_precision(edges, 3.0 + n, rate, rng)
        for i, j in 3 * list(itertools.product(range(n), columns)):
            weight, row = unshared[i, i] * precision[j, j], values[i].copy()
            row[j] += (
                rng.normal() / math.sqrt(weight) - unshared[i] @ values @ precision[j] / weight
            )
            if log_likelihood(i, row, gaps) - log_likelihood(i, values[i], gaps) > math.log(
                rng.random()
            ):
                values[i] = row
        for _ in range(3 * n_gaps):
            other = gaps + rng.normal(0, 0.3, n_gaps)
            if other.min() > 0 and total(other) - total(gaps) > math.log(rng.random()):
                gaps = other
        draws.append((edges, precision, values.copy()))
    return stacked(("edges", "precision", "values"), draws)


_PRIOR_CONSTANTS = log_constants(3.0, np.eye(3))


def sample_independent_priors(values, row_taxon, design, shared, iterations, rng):
    """A learned D and a diagonal residual, where the root and each coefficient are N(0, 100).

    `design` has a row for each row of `values`, and a first column of ones for the root. Each noise
    variance, with its d integrated out, and each trait's scale take Metropolis steps under the
    rows' joint normal distribution. Then the coefficients and the tips are drawn at once.
    """
    n, q, data = len(shared), design.shape[1], values.ravel()
    effects = np.kron(np.column_stack([design, np.eye(n)[row_taxon]]), np.eye(3))
    unshared, of_means = np.linalg.inv(shared), np.kron(100 * design @ design.T, np.eye(3))
    precision, scales, noise, draws = np.eye(3), np.ones(3), np.full(3, 0.3), []

    def log_density(noise, precision):
        evolved = np.kron(shared[np.ix_(row_taxon, row_taxon)], np.linalg.inv(precision))
        root = np.linalg.cholesky(of_means + evolved + np.diag(np.tile(noise, len(values))))
        prior = special.gammainc(1.5, 1e3 / noise / 2) - special.gammainc(1.5, 1e-6 / noise / 2)
        whitened = linalg.solve_triangular(root, data, lower=True, check_finite=False)
        return np.log(prior).sum() - np.log(root.diagonal()).sum() - whitened @ whitened / 2

    for _ in range(iterations):
        current = log_density(noise, precision)
        for j in range(6):
            factors = np.exp(rng.normal(0, rng.choice([0.7, 5])) * (np.arange(6) == j))
            other = noise * factors[:3], precision / np.sqrt(np.outer(factors[3:], factors[3:]))
            if np.all(np.abs(np.log10(scales * factors[3:]) + 1.5) < 4.5):
                proposed = log_density(*other)
                if proposed - current > np.log(rng.random()):
                    (noise, precision), scales, current = other, scales * factors[3:], proposed
        weighted = effects.T / np.tile(noise, len(values))
        prior = linalg.block_diag(np.eye(3 * q) / 100, np.kron(unshared, precision))
        drawn = draw_normal(prior + weighted @ effects, weighted @ data, rng).reshape(-1, 3)
        scatter = drawn[q:].T @ unshared @ drawn[q:]
        edges, precision = draw_graph_and_precision(scatter, n, np.diag(scales), rng)
        degrees = np.bincount(np.array(PAIRS)[edges].ravel(), minlength=3)
        scales = _truncated_gamma((3 + degrees) / 2, precision.diagonal() / 2, rng)
        draws.append((edges, precision, noise, drawn[:q]))
    return stacked(("edges", "precision", "noise", "coefficients"), draws)


def stacked(names, draws):
    """Shaped (1, draw, ...), without the warm-up."""
    kept = zip(*draws[len(draws) // 20 :], strict=True)
    return {name: np.array(values)[None] for name, values in zip(names, kept, strict=True)}
