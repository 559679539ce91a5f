"""Random trees."""

import numpy as np

from gptem.core.chain import Seed
from gptem.data import Tree
from gptem.data.limits import TAXA
from gptem.errors import InputError


def yule_tree(n_taxa: int, seed: Seed = None, height: float = 1.0) -> Tree:
    """Draw a random tree in which every lineage splits at the same rate, and none dies out.

    The tree is seen just before its next split, and its tips are called t1, t2 and so on.

    Args:
        n_taxa: The number of tips.
        seed: A whole number or a numpy generator, which makes the result repeatable.
        height: The distance from the root to each tip, to which the tree is rescaled.
    """
    if not 2 <= n_taxa <= TAXA.most:
        raise InputError(f"The number of taxa must be from 2 to {TAXA.most:,}, not {n_taxa}.")
    rng = np.random.default_rng(seed)
    # Back in time, k lineages last for an exponential time of rate k, and then a random two join.
    counts = np.arange(n_taxa, 1, -1)
    ages = np.append(np.zeros(n_taxa), np.cumsum(rng.exponential(1 / counts)))
    lineages, parent = list(range(n_taxa)), np.full(2 * n_taxa - 1, -1)
    picks = rng.integers([counts, counts - 1]).T.tolist()
    for node, pair in enumerate(picks, n_taxa):
        for pick in pair:
            lineages[pick], lineages[-1] = lineages[-1], lineages[pick]
            parent[lineages.pop()] = node
        lineages.append(node)
    length = (ages[parent] - ages) * height / ages[-1]
    return Tree([f"t{k + 1}" for k in range(n_taxa)], parent, length)
