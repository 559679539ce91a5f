"""A time tree for a chain to start from: the user's, made to fit, or one built by UPGMA."""

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.data.alignment import A, Alignment, C, G, T
from gptem.data.tree import Tree
from gptem.errors import InputError, warn
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.time_tree import fits_clock

# The correction for multiple hits diverges as the share of differing sites nears 3/4.
_MOST_DIFFERENT = 0.7
# A tree between these multiples of the distances is taken to be in their units. The range is
# lopsided because rates that vary among sites make the distances too short.
_SHORTEST_TREE, _LONGEST_TREE = 1 / 3, 10
# Shorter branches grow to this share of the tree's height.
_SHORTEST_BRANCH = 1e-5


def start_tree(
    alignment: Alignment,
    given: Tree | None = None,
    tip_ages: Floats | None = None,
    clock_rate: float | None = 1.0,
) -> tuple[Chronogram, float]:
    """Return a binary time tree from which to start a chain, and the clock rate that suits it.

    Args:
        alignment: The sequences.
        given: A tree to adjust to the clock, with a warning that says how. By default a tree is
            built from the sequences by UPGMA.
        tip_ages: The time by which each sequence predates the latest; by default, 0 for all.
        clock_rate: The substitutions per site and unit of time. With None it is guessed, which
            needs tips of different ages.
    """
    n_tips = len(alignment.taxa)
    if n_tips < 2:
        raise InputError("Estimating a tree needs at least two sequences.")
    ages = np.zeros(n_tips) if tip_ages is None else tip_ages
    if clock_rate is None and not ages.any():
        raise InputError("The clock rate can be estimated only from tips of different dates.")
    distances = corrected_distances(alignment)
    # Identical sequences still allow about half a substitution.
    divergence = max(distances.sum() / (n_tips * (n_tips - 1)), 0.5 / alignment.n_sites)
    if clock_rate is not None:
        rate = clock_rate
    elif given is not None and fits_clock(given, ages):
        rate = divergence / _mean_path(given)
    else:
        rate = divergence / (2 * ages.max())  # as if two lineages met about one span of dates ago

    if given is None:
        parent, height = _upgma(distances / rate, ages)
    else:
        parent, height = _adjusted(given.with_taxa(alignment.taxa), ages, divergence / rate)
    shortest = _SHORTEST_BRANCH * max(height.max(), divergence / rate)
    for node, above in enumerate(parent[:-1].tolist()):
        height[above] = max(height[above], height[node] + shortest)
    return Chronogram.from_arrays(alignment.taxa, parent, height), rate


def corrected_distances(alignment: Alignment) -> Floats:
    """Jukes-Cantor distances, over the sites where both sequences have an unambiguous base."""
    bases = [(alignment.states == base).astype(np.float32) for base in (A, C, G, T)]
    known = np.sum(bases, axis=0)
    compared = (known @ known.T).astype(float)
    differing = compared - sum(base @ base.T for base in bases)
    # A pair with no site in common is taken to be an average pair.
    average = differing.sum() / max(compared.sum(), 1)
    share = np.where(compared > 0, differing / np.maximum(compared, 1), average)
    np.fill_diagonal(share, 0.0)
    return -0.75 * np.log1p(-np.minimum(share, _MOST_DIFFERENT) / 0.75)


def _upgma(times: Floats, ages: Floats) -> tuple[Ints, Floats]:
    """Join the nearest clusters in turn, as if each tip had lived on to the present.

    That is the serial UPGMA of Drummond and Rodrigo (2000).
    """
    from scipy.cluster.hierarchy import linkage  # slow to import, and often not needed

    n_tips = len(ages)
    heights = (times + ages + ages[:, None]) / 2
    joins = linkage(heights[np.triu_indices(n_tips, 1)], method="average")
    parent = np.full(2 * n_tips - 1, -1)
    parent[joins[:, :2].astype(int)] = np.arange(n_tips, len(parent))[:, None]
    return parent, np.concatenate([ages, joins[:, 2]])


def _adjusted(tree: Tree, ages: Floats, expected_path: float) -> tuple[Ints, Floats]:
    """Make a tree binary, bring it to the sequences' scale and give each fork a height."""
    changes = []
    binary = _binary(tree)
    if np.any(np.bincount(tree.parent[:-1]) > 2):
        changes.append("its polytomies were resolved arbitrarily")
    if not tree.length[:-1].all():
        changes.append("its branches of length 0 were lengthened a little")

    factor = expected_path / _mean_path(tree)
    placed_by_dates = ages.any() and fits_clock(tree, ages)
    if placed_by_dates or _SHORTEST_TREE < 1 / factor < _LONGEST_TREE:
        factor = 1.0
    else:
        changes.append(f"its lengths were multiplied by {factor:.3g} to suit the sequences")
    if not fits_clock(tree, ages):
        goal = "bring each tip to its date" if ages.any() else "put all tips in the present"
        changes.append(f"its heights were averaged to {goal}")
    if changes:
        warn(f"The start tree was adjusted: {'; '.join(changes)}.")

    # Each tip has its own idea of the height of a fork above it. Take their mean.
    n_below = _tips_below(binary)
    height = np.zeros(len(binary.parent))
    height[: len(ages)] = ages
    for node, above in enumerate(binary.parent[:-1].tolist()):
        reach = height[node] + factor * binary.length[node]
        height[above] += reach * n_below[node] / n_below[above]
    return binary.parent, height


def _binary(tree: Tree) -> Tree:
    """Drop the nodes with one child, and split polytomies by branches of length 0."""
    parent, length = [-1] * tree.n_tips, [0.0] * tree.n_tips
    lineages: list[list[int]] = [[] for _ in tree.parent]
    for node, above in enumerate(tree.parent.tolist()):
        queue = [node] if node < tree.n_tips else lineages[node]
        for index in range(len(queue) - 1):  # joining from the front keeps the result balanced
            parent[queue[2 * index]] = parent[queue[2 * index + 1]] = len(parent)
            queue.append(len(parent))
            parent.append(-1)
            length.append(0.0)
        length[queue[-1]] += tree.length[node]
        if above >= 0:
            lineages[above].append(queue[-1])
    return Tree.from_parents(tree.taxa, parent, length)


def _mean_path(tree: Tree) -> float:
    """The mean distance between two tips."""
    n_tips, n_below = tree.n_tips, _tips_below(tree)
    total = float(np.sum(tree.length * n_below * (n_tips - n_below)))
    if total == 0:
        raise InputError(
            "All branches of the start tree have length 0. Give it lengths, or leave it out to "
            "start from a tree built from the sequences."
        )
    return total / (n_tips * (n_tips - 1) / 2)


def _tips_below(tree: Tree) -> Floats:
    counts = (tree.order < tree.n_tips).astype(float)
    for node, above in enumerate(tree.parent[:-1].tolist()):
        counts[above] += counts[node]
    return counts
