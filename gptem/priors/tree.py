"""Priors on trees. Each density is that of the labelled topology and the heights of its forks."""

import math

from gptem.core import Node, Prior
from gptem.core.node import as_node
from gptem.errors import ModelError
from gptem.kernels.trees.time_tree import pair_time
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.tree_sample import TreeSample


class Yule(Prior):
    """Each lineage splits at rate λ: the density is ∝ λ^(N−1) exp(−λ · tree length) (Yule 1925)."""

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
    """Each pair of lineages merges at rate 1/θ (Kingman 1982). The tips may differ in age.

    `population_size` is θ: the effective number of gene copies, times the generation time.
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
    """Each tree of a sample is equally probable."""

    def __init__(self, tree: TreeSample, *, name: str = "tree_prior") -> None:
        super().__init__(tree, name=name)
        self.tree = tree

    def log_density(self) -> float:
        return -math.log(len(self.tree.trees))
