"""Regrafts to anywhere on the tree, guided by parsimony."""

import math

import numpy as np

from gptem.arrays import Array, Floats, Ints
from gptem.core import Parameter
from gptem.data.alignment import UNKNOWN, A, Alignment, C, G, T
from gptem.kernels.trees.parsimony import regraft_costs
from gptem.moves.steps import pick
from gptem.moves.tree.tree_move import TreeMove, pick_fork
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.time_tree import TimeTree

# How much each further substitution counts against a place, in logarithms.
_SHARPNESS = 1.0
_MOST_COUNTED = 200  # so that no weight underflows
# A subtree that fits far better where it is than anywhere else is seldom worth a try.
_RELUCTANCE = 0.3


class GuidedRegraft(TreeMove):
    """Cut off a subtree, and join it to any branch, most often where it needs few substitutions.

    It can jump between sets of good trees that small steps do not connect.

    Target: the whole posterior. A branch is chosen with a weight that falls with the substitutions,
    and a height on it uniformly. The rest of the tree, and so each weight, is the same on the way
    back. The ratio is the density of that way over this one's, times the Jacobian ∏ new rate / old
    rate (after Zhang, Huelsenbeck and Ronquist 2020).

    Args:
        tree: The time tree to change.
        alignment: The sequences, whose substitutions are counted by parsimony.
        rates: The parameter with the branches' rates, under a relaxed clock. The subtree, the
            branch that it leaves and the one that it joins then keep their rate × length.
    """

    description = "regrafts guided by parsimony (Zhang et al. 2020)"
    fewest_tips = 3

    def __init__(
        self, tree: TimeTree, alignment: Alignment, rates: Parameter[Floats] | None = None
    ) -> None:
        super().__init__(tree, *([rates] if rates else []))
        self.rates = rates
        row_of = {taxon: row for row, taxon in enumerate(alignment.taxa)}
        tips = _bases_as_bits(alignment.states[[row_of[taxon] for taxon in tree.value.taxa]])
        self._below = np.concatenate([tips, np.zeros_like(tips[1:])])
        self._above = np.zeros_like(self._below)

    def propose(self, rng: np.random.Generator) -> float:
        tree = self.tree.value
        return self._regraft(tree.children.item(pick_fork(tree, rng), pick(rng, 2)), rng)

    def _regraft(self, node: int, rng: np.random.Generator) -> float:
        tree = self.tree.value
        fork, sibling = tree.parent.item(node), tree.sibling(node)
        costs = np.empty(len(tree.parent), np.int64)
        regraft_costs(tree.parent, tree.children, tree.order, node, self._below, self._above, costs)
        low, high = np.maximum(tree.height, tree.height[node]), tree.height[tree.parent]
        high[sibling] = high[fork]
        is_open = (costs >= 0) & (low < high)
        extra = np.clip(costs - costs[is_open].min(), 0, _MOST_COUNTED)
        weights = np.exp(-_SHARPNESS * extra) * is_open
        totals = _far_weights(weights, tree, fork, sibling).cumsum()
        leaving = _chance_of_leaving(weights[sibling], totals[-1])
        if rng.random() >= leaving:
            return -math.inf

        target = int(np.searchsorted(totals, rng.random() * totals[-1], side="right"))
        ranges = high - low
        new = tree.with_regraft(node, target, low[target] + ranges[target] * rng.random())
        if not new.is_valid:
            return -math.inf
        self.tree.value = new
        total = _far_weights(weights, new, fork, target).sum()
        returning = _chance_of_leaving(weights[target], total)
        there = leaving * weights[target] / totals[-1] / ranges[target]
        back = returning * weights[sibling] / total / ranges[sibling]
        return math.log(back / there) + self._keep_distances(tree, node, target)

    def _keep_distances(self, old: Chronogram, node: int, target: int) -> float:
        """Change the rates so that branches keep their distances, and return the log Jacobian.

        The fork's rate keeps its ratio to that of the branch which it splits.
        """
        if self.rates is None:
            return 0.0
        before, length = self.rates.value, self.tree.value.length
        fork, sibling = old.parent.item(node), old.sibling(node)
        distance, ratio, rates = before * old.length, before[fork] / before[sibling], before.copy()
        rates[node] = distance[node] / length[node]
        rates[sibling] = (distance[sibling] + distance[fork]) / length[sibling]
        rates[target] = distance[target] / (length[target] + ratio * length[fork])
        rates[fork] = ratio * rates[target]
        self.rates.value = rates
        changed = [node, sibling, target, fork]
        return float(np.log(rates[changed] / before[changed]).sum())


def _far_weights(weights: Floats, tree: Chronogram, fork: int, sibling: int) -> Floats:
    """The weights, with 0 for the subtree's branch and the next ones, which interchanges reach."""
    weights = weights.copy()
    weights[[sibling, tree.parent[fork], tree.sibling(fork)]] = 0.0
    if sibling >= tree.n_tips:
        weights[tree.children[sibling]] = 0.0
    return weights


def _chance_of_leaving(own: float, far: float) -> float:
    return min(far / own, 1.0) ** _RELUCTANCE


def _bases_as_bits(states: Array) -> Ints:
    """The bases of the sites that vary, as bits shaped (tip, base, word), padded with unknowns."""
    varied = states[:, np.bitwise_and.reduce(states) == 0]
    padded = np.pad(varied, [(0, 0), (0, 64 - varied.shape[1] % 64)], constant_values=UNKNOWN)
    has_base = padded[:, None] & np.array([A, C, G, T])[:, None] > 0
    return np.ascontiguousarray(np.packbits(has_base, axis=2)).view(np.int64)
