"""Priors on trees. Each density is that of the labelled topology and the heights of its forks."""

import math

from gptem.core import Node, Prior
from gptem.core.node import as_node
from gptem.errors import ModelError
from gptem.kernels.trees.time_tree import pair_time
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.tree_sample import TreeSample


class Yule(Prior):
    """The prior of a time tree whose lineages split at the rate λ, and never die out (Yule 1925).

    For N tips, the density is proportional to λ^(N−1) exp(−λ × the sum of the branch lengths).

    Args:
        tree: The node that holds the time tree. All its tips must be in the present.
        birth_rate: λ, in splits per lineage and unit of time, as a number or a node.
        name: The term's name in tables and messages.
    """

    def __init__(
        self, tree: Node[Chronogram], birth_rate: Node[float] | float, *, name: str = "tree_prior"
    ) -> None:
        if tree.value.height[: tree.value.n_tips].any():
            raise ModelError("The Yule prior has all tips in the present. Use the Coalescent.")
        self.tree, self.birth_rate = tree, as_node(birth_rate, "birth_rate")
        super().__init__(tree, self.birth_rate, name=name)

    def log_density(self) -> float:
        tree, rate = self.tree.value, self.birth_rate.value
        if rate <= 0 or not tree.is_valid:
            return -math.inf
        return (tree.n_tips - 1) * math.log(rate) - rate * tree.total_length


class Coalescent(Prior):
    """The prior of a time tree in which each pair of lineages merges at rate 1/θ (Kingman 1982).

    Args:
        tree: The node that holds the time tree. Its tips may differ in age.
        population_size: θ, the effective number of gene copies times the generation time, in the
            tree's units of time. It is a number or a node.
        name: The term's name in tables and messages.
    """

    def __init__(
        self,
        tree: Node[Chronogram],
        population_size: Node[float] | float,
        *,
        name: str = "tree_prior",
    ) -> None:
        self.tree, self.population_size = tree, as_node(population_size, "population_size")
        super().__init__(tree, self.population_size, name=name)

    def log_density(self) -> float:
        tree, size = self.tree.value, self.population_size.value
        if size <= 0 or not tree.is_valid:
            return -math.inf
        exposure = pair_time(tree.height, tree.height.argsort())
        return -(tree.n_tips - 1) * math.log(size) - exposure / size


class UniformOverSample(Prior):
    """The prior under which each tree of a sample is equally probable.

    Args:
        tree: The parameter that holds one tree of the sample.
        name: The term's name in tables and messages.
    """

    def __init__(self, tree: TreeSample, *, name: str = "tree_prior") -> None:
        super().__init__(tree, name=name)
        self.tree = tree

    def log_density(self) -> float:
        return -math.log(len(self.tree.trees))
