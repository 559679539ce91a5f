"""Groups of branches and a graph for the residual, with dense matrices and no code from gptem.

The changes along all branches are drawn at once. The graphs' shared probabilities are summed out,
and sampled groups are updated one node at a time.
"""

import numpy as np

from tests import dense

_RATES = np.geomspace(1e-3, 15, 300)
_PRIOR = dense.log_constants(3.0, np.eye(3))


def _draw_graph(rows, log_odds, rng):
    """Given rows that are N(0, K⁻¹), and each edge's prior log odds."""
    delta, rate = 3.0 + len(rows), np.eye(3) + rows.T @ rows
    log_weights = dense.log_constants(delta, rate) - _PRIOR + dense.GRAPHS @ log_odds
    edges = dense.GRAPHS[np.argmax(log_weights + rng.gumbel(size=8))]
    return edges, dense.draw_precision(edges, delta, rate, rng)


def _draw_changes(values, paths, covariances, noise, rng):
    """Each part's change, and each taxon's residual, given the cells that are not missing."""
    n, seen = len(values), ~np.isnan(values.ravel())
    blocks = np.array([*covariances, *[noise] * n])
    effects = np.kron(np.column_stack([paths, np.eye(n)]), np.eye(3))[seen]
    cross = np.einsum("kab,ikb->kai", blocks, effects.reshape(seen.sum(), -1, 3)).reshape(
        -1, seen.sum()
    )
    free = (np.linalg.cholesky(blocks) @ rng.standard_normal((len(blocks), 3, 1))).ravel()
    drawn = free + cross @ np.linalg.solve(effects @ cross, values.ravel()[seen] - effects @ free)
    return np.split(drawn.reshape(-1, 3), [len(covariances)])


def _log_transitions(rate, times, n_groups):
    """The log probability that a branch ends in the group it began in, and in one given other."""
    other = (1 - np.exp(-np.multiply.outer(rate, times) * n_groups / (n_groups - 1))) / n_groups
    return np.log1p(-(n_groups - 1) * other), np.log(other)


def _update_groups(groups, free, parent, lengths, steps, precisions, rng):
    """Draw μ on a grid, and then the group of each `free` node given those of its neighbours."""
    n_groups = len(precisions)
    kept, changed = _log_transitions(_RATES, lengths[:-1], n_groups)
    log_weights = np.where(groups[:-1] == groups[parent[:-1]], kept, changed).sum(axis=1)
    k = np.argmax(log_weights - _RATES + np.log(_RATES) + rng.gumbel(size=len(_RATES)))
    squares = np.einsum("na,gab,nb->ng", steps, precisions, steps)
    evidence = (np.linalg.slogdet(precisions)[1] - squares) / 2 + rng.gumbel(size=squares.shape)
    for node in free:
        links = [(child, child) for child in np.flatnonzero(parent == node)]
        for branch, other in [*links, *[(node, parent[node])] * int(parent[node] >= 0)]:
            evidence[node, groups[other]] += kept[k, branch] - changed[k, branch]
        groups[node] = evidence[node].argmax()
    return _RATES[k]


def sample(values, parent, lengths, shares, residual, iterations, rng, free=()):
    """The tips come first among the nodes, and the root last. `lengths` are on the model's scale.

    `shares` has the share of each branch that each group has. The groups of the `free` nodes are
    sampled, and then every branch must be in one. `residual` is None, "diagonal" or "graphical".
    """
    n, n_groups = len(values), shares.shape[1]
    branch, groups = np.nonzero(shares)
    variances = np.append(lengths[:-1], 1000.0)[branch] * shares[branch, groups]
    below = np.eye(len(parent))
    for node in range(len(parent) - 2, -1, -1):
        below[node] += below[parent[node]]
    edges, precisions = np.zeros((n_groups, 3), bool), np.tile(np.eye(3), (n_groups, 1, 1))
    noise_edges, noise, rate, draws = (
        np.zeros(3, bool),
        np.eye(3) * (4 if residual else 1e10),
        0,
        [],
    )
    noise_odds = np.full(3, np.log(0.25) if residual == "graphical" else -1e9)
    for _ in range(iterations):
        covariances = variances[:, None, None] * np.linalg.inv(precisions)[groups]
        changes, residuals = _draw_changes(
            values, below[:n, branch], covariances, np.linalg.inv(noise), rng
        )
        steps = changes / np.sqrt(variances)[:, None]
        for group in range(n_groups):
            others = edges.sum(axis=0) - edges[group]
            log_odds = np.log((0.5 + others) / (0.5 + n_groups - 1 - others))
            edges[group], precisions[group] = _draw_graph(steps[groups == group], log_odds, rng)
        if residual:
            noise_edges, noise = _draw_graph(residuals, noise_odds, rng)
        if len(free):
            rate = _update_groups(groups, free, parent, lengths, steps, precisions, rng)
        nodes = below[:, branch] @ changes
        draws.append(
            (
                edges.copy(),
                precisions.copy(),
                noise_edges,
                noise,
                rate,
                groups.copy(),
                nodes,
                nodes[:n] + residuals,
            )
        )
    names = "edges", "precisions", "noise_edges", "noise", "rate", "groups", "nodes", "rows"
    return dense.stacked(names, draws)
