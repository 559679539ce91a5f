"""Direct simulation, a slow likelihood and Monte Carlo error, to test the samplers against."""

import itertools

import numpy as np
from scipy.linalg import expm

from gptem.core import Chain, Model, Scheduler
from gptem.data.alignment import Alignment
from gptem.parameters.chronogram import Chronogram

# With 50 batches, a right sampler exceeds this for one statistic in 100,000.
Z_LIMIT = 5.0


def names(n_tips):
    return tuple(f"t{tip}" for tip in range(n_tips))


def coalescent_tree(ages, size, rng):
    """Simulate Kingman's coalescent back in time from tips of these ages."""
    n_tips = len(ages)
    parent, height = [-1] * (2 * n_tips - 1), list(map(float, ages))
    waiting, lineages, time = sorted(range(n_tips), key=lambda tip: -ages[tip]), [], 0.0
    while len(height) < len(parent):
        pairs = len(lineages) * (len(lineages) - 1) / 2
        time += rng.exponential(size / pairs) if pairs else np.inf
        if waiting and time >= ages[waiting[-1]]:
            time = ages[waiting[-1]]
            lineages.append(waiting.pop())
            continue
        for _ in range(2):
            parent[lineages.pop(int(rng.random() * len(lineages)))] = len(height)
        lineages.append(len(height))
        height.append(time)
    return Chronogram.from_arrays(names(n_tips), parent, height)


def clade_masks(tree):
    """For each node, the tips below it as the bits of a number."""
    masks = [1 << tip for tip in range(tree.n_tips)] + [0] * (len(tree.parent) - tree.n_tips)
    parent = tree.parent.tolist()
    for node in tree.order[:-1].tolist():
        masks[parent[node]] |= masks[node]
    return masks


def rate_matrix(exchange_rates, frequencies):
    q = np.zeros((4, 4))
    for (i, j), rate in zip(itertools.combinations(range(4), 2), exchange_rates, strict=True):
        q[i, j], q[j, i] = rate * frequencies[j], rate * frequencies[i]
    q -= np.diag(q.sum(axis=1))
    return q / -(np.diag(q) @ frequencies)


def simulate_alignment(tree, rate, n_sites, rng):
    """Evolve sequences down the tree under the Jukes-Cantor model."""
    q = rate_matrix(np.ones(6), np.full(4, 0.25))
    bases = np.empty((len(tree.parent), n_sites), int)
    bases[tree.order[-1]] = rng.integers(4, size=n_sites)
    for node in tree.order[-2::-1]:
        cuts = expm(q * rate * tree.length[node]).cumsum(axis=1)[bases[tree.parent[node]], :3]
        bases[node] = (rng.random((n_sites, 1)) > cuts).sum(axis=1)
    return Alignment(tree.taxa, 1 << bases[: tree.n_tips])


def chain_of(terms, weighted_moves, rng):
    scheduler = Scheduler()
    scheduler.extend(weighted_moves)
    return Chain(Model(*terms), scheduler, rng)


def sample(chain, read, draws, thin, warmup=1000):
    chain.warm_up(warmup)
    values = []
    for _ in range(draws):
        chain.advance(thin)
        values.append(read())
    return np.array(values, dtype=float)


def standard_error(draws, batches=50):
    """That of each column's mean, from the means of consecutive batches."""
    means = [batch.mean(axis=0) for batch in np.array_split(draws, batches)]
    return np.std(means, axis=0, ddof=1) / np.sqrt(batches)


def worst_z(draws, expected, expected_error=0.0):
    error = np.hypot(standard_error(draws), expected_error)
    return np.max(np.abs(draws.mean(axis=0) - expected) / np.maximum(error, 1e-12))
