"""Slow references and Monte Carlo comparisons that several test modules share."""

import csv
import runpy
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from gptem import Tree
from gptem.runs.diagnostics import ess

REFERENCE = Path(__file__).parent / "reference"
CASES = Path(__file__).parent / "cases"
INPUTS = Path(__file__).parent / "inputs"

# A right sampler exceeds this many standard errors in about one comparison in 150,000.
Z = 4.5
# So no tolerance is above 0.45 standard deviations of the draws.
FEWEST_EFFECTIVE_DRAWS = 100

seeds = st.integers(0, 2**32 - 1)


def from_example(script, name):
    """A class or function that one of the examples defines."""
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{script}.py"))[name]


def read_rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def standard_error(draws):
    """Of the mean of draws shaped (chain, draw, ...), from the means of 40 long batches."""
    batches = [b.mean(axis=0) for chain in draws for b in np.array_split(chain, 40 // len(draws))]
    from_batches = np.std(batches, axis=0, ddof=1) / np.sqrt(len(batches))
    return np.fmax(from_batches, np.std(draws, axis=(0, 1)) / np.sqrt(ess(draws)))


def assert_mean(draws, expected, slack=0.0):
    """The chains' mean is `expected`, within Monte Carlo error and the reference's own `slack`.

    Chains that mix poorly fail, since their large error would let any mean pass.
    """
    draws = np.asarray(draws, dtype=float)
    error, sd = standard_error(_finite(draws, expected, slack)), draws.std(axis=(0, 1))
    assert np.all(error <= sd / np.sqrt(FEWEST_EFFECTIVE_DRAWS) + 1e-12), "the chains mix poorly"
    miss = np.abs(draws.mean(axis=(0, 1)) - expected)
    np.testing.assert_array_less(miss, Z * error + slack + 1e-12)


def assert_same_mean(draws, reference):
    """Two samplers agree, within the Monte Carlo error of both."""
    reference = np.asarray(reference, dtype=float)
    expected = reference.mean(axis=(0, 1))
    assert_mean(reference, expected)
    ours, theirs = standard_error(np.asarray(draws, dtype=float)), standard_error(reference)
    assert_mean(draws, expected, slack=Z * (np.hypot(ours, theirs) - ours))


def assert_independent_mean(draws, expected):
    draws = _finite(np.asarray(draws, dtype=float), expected)
    error = np.abs(draws.mean(axis=0) - expected)
    np.testing.assert_array_less(error, Z * draws.std(axis=0) / np.sqrt(len(draws)) + 1e-9)


def _finite(draws, *others):
    """numpy's comparisons take NaN to be less than NaN."""
    assert all(np.isfinite(x).all() for x in (draws, *others)), "a value is not finite"
    return draws


def random_covariance(rng, p):
    root = rng.standard_normal((p, p + 2))
    matrix = root @ root.T / p + 0.1 * np.eye(p)
    return (matrix + matrix.T) / 2


def graph_from_edges(p, edges):
    graph = np.zeros((p, p), dtype=bool)
    for i, j in edges:
        graph[i, j] = graph[j, i] = True
    return graph


def cycle(p):
    return graph_from_edges(p, [(i, (i + 1) % p) for i in range(p)])


@st.composite
def graphs(draw, max_size=7):
    p = draw(st.integers(1, max_size))
    return graph_from_edges(p, [(i, j) for i in range(p) for j in range(i) if draw(st.booleans())])


@st.composite
def trees(draw, max_tips=7, zero_tips=False):
    """Any shape: polytomies, one-child nodes, inner branches of length 0, tips at any depth."""
    n_tips = draw(st.integers(2, max_tips))
    roots, parent = list(range(n_tips)), [-1] * n_tips
    while len(roots) > 1:
        least = 1 if len(parent) < 2 * n_tips else 2
        for _ in range(draw(st.integers(least, min(4, len(roots))))):
            parent[roots.pop(draw(st.integers(0, len(roots) - 1)))] = len(parent)
        roots.append(len(parent))
        parent.append(-1)
    positive = st.floats(0.05, 2.0)
    length = [draw(positive) for _ in range(n_tips)]
    length += [draw(st.just(0.0) | positive) for _ in parent[n_tips:]]
    if zero_tips:
        length[0] = 0.0  # just one, so that no two tips coincide
    return Tree.from_parents([f"t{k}" for k in range(n_tips)], parent, length)


def pulled_covariance(tree, half_life, rates=1.0):
    """Among all nodes under Ornstein-Uhlenbeck, about the optimum. None is no pull at all."""
    n, depths = len(tree.parent), tree.depths
    pull = 0.0 if half_life is None else np.log(2) / half_life
    added = -np.expm1(-2 * pull * tree.length) / (2 * pull) if pull else tree.length
    effect = np.zeros((n, n))
    for node in range(n):
        above = node
        while above >= 0:
            effect[node, above] = np.exp(-pull * (depths[node] - depths[above]))
            above = tree.parent[above]
    return effect * (added * rates) @ effect.T


def node_covariance(tree, root_sample_size):
    """V + J / τ₀ over all nodes, as a dense matrix."""
    n = len(tree.parent)
    on_path = np.zeros((n, n))
    for node in range(n):
        above = node
        while above >= 0:
            on_path[node, above], above = 1, tree.parent[above]
    return on_path * tree.length @ on_path.T + 1 / root_sample_size
