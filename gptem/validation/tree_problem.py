"""A small time tree with a few sites of DNA, ready for checking a tree move."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gptem.core import Model, Term
from gptem.data import Alignment
from gptem.errors import InputError
from gptem.likelihoods import JukesCantor, RelaxedClock, SequenceLikelihood
from gptem.parameters import Chronogram, RealArray, TimeTree
from gptem.priors import Coalescent, LogNormalRates
from gptem.validation.problem import Problem

_POPULATION_SIZE, _CLOCK_SD, _OLDEST_TIP = 0.3, 0.5, 0.2


class TreeProblem(Problem):
    """A time tree under the coalescent, with sequences that evolve by the Jukes–Cantor model.

    The parameter is "tree". The terms are "tree_prior" and "sequence_log_likelihood". The defaults
    leave the tree free to move, which is where a wrong Hastings ratio shows soonest.

    Args:
        n_taxa: The number of tips.
        n_sites: The length of the sequences.
        dated: Whether the tips have different ages. Without that, an NNI that lacks its ratio can
            pass.
        relaxed_clock: Whether to add the parameter "branch_rates", whose prior is
            "branch_rates_prior".
    """

    def __init__(
        self, n_taxa: int = 5, n_sites: int = 2, *, dated: bool = True, relaxed_clock: bool = False
    ) -> None:
        if n_taxa < 3 or n_sites < 1:
            raise InputError("A TreeProblem needs at least 3 taxa and 1 site.")
        self.taxa, self.n_sites = [f"t{k + 1}" for k in range(n_taxa)], n_sites
        self.ages, self.relaxed_clock = np.linspace(0, _OLDEST_TIP * dated, n_taxa), relaxed_clock
        self._start = self._coalesce(np.random.default_rng(0))

    def draw_parameters(self, rng: np.random.Generator) -> Mapping[str, Any]:
        values: dict[str, Any] = {"tree": self._coalesce(rng)}
        if self.relaxed_clock:
            n_nodes = len(self._start.parent)
            values["branch_rates"] = rng.lognormal(-(_CLOCK_SD**2) / 2, _CLOCK_SD, n_nodes)
        return values

    def draw_data(self, values: Mapping[str, Any], rng: np.random.Generator) -> Alignment:
        tree = values["tree"]
        kept = np.exp(-4 / 3 * tree.length * values.get("branch_rates", 1.0))
        bases = rng.integers(4, size=(len(kept), self.n_sites))
        for node in tree.order[-2::-1]:
            is_kept = rng.random(self.n_sites) < kept[node]
            bases[node, is_kept] = bases[tree.parent[node], is_kept]
        return Alignment(self.taxa, 1 << bases[: tree.n_tips])

    def build_model(self, data: Alignment) -> Model:
        tree, clock = TimeTree(self._start), None
        terms: list[Term] = [Coalescent(tree, _POPULATION_SIZE)]
        if self.relaxed_clock:
            rates = RealArray("branch_rates", np.ones(len(self._start.parent)))
            terms.append(LogNormalRates(rates, _CLOCK_SD))
            clock = RelaxedClock(rates)
        return Model(*terms, SequenceLikelihood(data, tree, JukesCantor(), clock=clock))

    def _coalesce(self, rng: np.random.Generator) -> Chronogram:
        """Join random lineages back in time. Forks get random numbers, as they have in a chain."""
        n = len(self.taxa)
        parent, height = np.full(2 * n - 1, -1), np.append(self.ages, np.zeros(n - 1))
        forks, waiting = (n + rng.permutation(n - 1)).tolist(), list(range(n))
        lineages: list[int] = []
        time = 0.0
        while forks:
            pairs = math.comb(len(lineages), 2)
            time += rng.exponential(_POPULATION_SIZE / pairs) if pairs else math.inf
            if waiting and time >= height[waiting[0]]:
                time = height[waiting[0]]
                lineages.append(waiting.pop(0))
                continue
            fork = forks.pop()
            for _ in range(2):
                parent[lineages.pop(rng.integers(len(lineages)))] = fork
            height[fork] = time
            lineages.append(fork)
        return Chronogram.from_arrays(self.taxa, parent, height)
