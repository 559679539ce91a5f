"""Makes prokaryotes.full.residual.dense.csv, with dense matrices and no code from gptem.

Usage: python dense_residual_sampler.py TRAITS.csv TREE.nwk ITERATIONS > OUT.csv
"""

import itertools
import sys

import dendropy
import numpy as np
import pandas as pd
from scipy import linalg, stats

table = pd.read_csv(sys.argv[1], index_col=0)
tree = dendropy.Tree.get(path=sys.argv[2], schema="newick", preserve_underscores=True)
iterations, rng = int(sys.argv[3]), np.random.default_rng(1)

values = ((table - table.mean()) / table.std()).to_numpy()
(n, p), missing = values.shape, np.isnan(values)
shared = np.zeros((n, n))
for node in tree.preorder_node_iter(lambda node: node.parent_node is not None):
    below = table.index.get_indexer([leaf.taxon.label for leaf in node.leaf_iter()])
    shared[np.ix_(below, below)] += node.edge_length
spread, rotation = np.linalg.eigh(shared / shared.diagonal().mean() + 1000)
patterns, pattern_of_row = np.unique(missing, axis=0, return_inverse=True)
hidden = patterns[:, :, None] | patterns[:, None, :]


def draw_covariance(rows):
    return stats.invwishart.rvs(p + 2 + n, np.eye(p) + rows.T @ rows, random_state=rng)


completed, evolved, noise, draws = np.nan_to_num(values), np.eye(p), np.eye(p) / 4, []
for _ in range(iterations):
    # In the eigenvectors of the tree and of the two covariances, all cells are independent.
    ratios, axes = linalg.eigh(evolved, noise)
    share = 1 / (1 + 1 / np.outer(spread, ratios))
    rotated = rng.normal(share * (rotation.T @ completed @ axes), np.sqrt(share))
    rotated = rotated @ np.linalg.inv(axes)
    evolved = draw_covariance(rotated / np.sqrt(spread)[:, None])
    tips = rotation @ rotated

    residuals = rng.multivariate_normal(np.zeros(p), noise, n)
    gains = noise @ np.where(hidden, 0, np.linalg.inv(np.where(hidden, np.eye(p), noise)))
    residuals += np.einsum(
        "nij,nj->ni", gains[pattern_of_row], np.nan_to_num(values - tips - residuals)
    )
    completed, noise = tips + residuals, draw_covariance(residuals)
    draws.append(evolved / np.sqrt(np.outer(evolved.diagonal(), evolved.diagonal())))

batches = np.array([batch.mean(axis=0) for batch in np.array_split(draws, 41)[1:]])
print("trait_a,trait_b,correlation")
for i, j in itertools.combinations(range(p), 2):
    print(f"{table.columns[i]},{table.columns[j]},{batches[:, i, j].mean():.3f}")
print(f"largest standard error: {stats.sem(batches).max():.4f}", file=sys.stderr)
