"""How often two independent binary traits get an edge, and a warning, by how they came about."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import gptem
from benchmarks.measure import Bench, Row
from benchmarks.stress import Rng, fit_quietly, percentages, scores_of
from gptem.arrays import Bools

N_DATA_SETS, WARMUP = 60, 60


def _clades(tree: gptem.Tree) -> Bools:
    """Those that hold from a tenth to half of the taxa, as rows over the tips."""
    below = np.eye(len(tree.parent), tree.n_tips, dtype=bool)
    for node, above in enumerate(tree.parent[:-1]):
        below[above] |= below[node]
    return below[(below.mean(axis=1) >= 0.1) & (below.mean(axis=1) <= 0.5)]


def own_branches(tree: gptem.Tree, rng: Rng) -> Bools:
    return rng.choice(_clades(tree), 2, replace=False)


def same_branch(tree: gptem.Tree, rng: Rng) -> Bools:
    return rng.choice(_clades(tree), 1).repeat(2, axis=0)


def liabilities(tree: gptem.Tree, rng: Rng, noise: float = 0.0) -> Bools:
    data = gptem.simulate(np.eye(2), tree=tree, binary=["x1", "x2"], residual_sd=noise, seed=rng)
    return data.traits.values.T > 0


DESIGNS: dict[str, Callable[[gptem.Tree, Rng], Bools]] = {
    "Each arose once, on its own random branch": own_branches,
    "Both arose once, on the same branch": same_branch,
    "Each follows its own liability, as the model says": liabilities,
    "Each is random, without regard to the tree": partial(liabilities, noise=100.0),
}


def score(design: str, n_taxa: int, index: int) -> tuple[bool, bool]:
    rng = np.random.default_rng([list(DESIGNS).index(design), n_taxa, index])
    tree = gptem.yule_tree(n_taxa, rng)
    states = DESIGNS[design](tree, rng).T
    result = fit_quietly(states, tree, taxa=tree.taxa, seed=index, warmup=WARMUP)
    # Not `included`, which so short a chain withholds from an edge that is in every draw.
    return result.edge_probability[0, 1] >= 0.76, "Check of fit: good" not in result.summary()


def compare(bench: Bench) -> Iterator[Row]:
    for design in DESIGNS:
        row = {"Two independent traits": design}
        for n_taxa in (50, 200):
            scores = scores_of(partial(score, design, n_taxa), N_DATA_SETS)
            row |= percentages(scores, [f"{n_taxa} species: edge", f"{n_taxa} species: warning"])
        yield row
