"""A small trait model, ready for checking a move on graphs or precision matrices."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Bools, Floats, frozen
from gptem.core import Constant, Model
from gptem.data.tree_view import TreeView
from gptem.errors import InputError
from gptem.likelihoods import BrownianLikelihood, Diffusion, GaussianLikelihood
from gptem.matrices import to_unit_diagonal
from gptem.parameters import Graph, RealArray
from gptem.priors import GraphPrior, GWishart, GWishartPrior, UniformGraphPrior
from gptem.simulation import yule_tree
from gptem.validation.graph_shapes import chordless_squares
from gptem.validation.problem import Problem


class TraitProblem(Problem):
    """The graphical model on a fixed tree, small enough to simulate thousands of times.

    The parameters are "graph" and "precision". The terms come in the order in which graph moves
    take them: "graph prior", "precision prior" and "brownian motion".

    On five traits a fifth of all graphs are not chordal, the rate has unequal entries and no zeros,
    and six taxa let the chain move freely. Faults that need informative data show sooner in
    `TraitProblem(n_traits=2, n_taxa=50)`, so try a graph move on both.

    Args:
        n_traits: The number of traits.
        n_taxa: The number of tips of the tree.
        graph_prior: A function that is given the graph parameter, and returns its prior.
        delta: The shape δ of the G-Wishart prior.
        rate: Its rate matrix D; by default, one with unequal entries and no zeros.
    """

    def __init__(
        self,
        n_traits: int = 5,
        n_taxa: int = 6,
        *,
        graph_prior: Callable[[Graph], GraphPrior] = UniformGraphPrior,
        delta: float = 3.0,
        rate: ArrayLike | None = None,
    ) -> None:
        if n_traits < 2:
            raise InputError(f"A graph needs at least 2 traits, not {n_traits}.")
        self.n_traits, self.graph_prior, self.delta = n_traits, graph_prior, delta
        scale = np.linspace(0.7, 1.5, n_traits)
        self.rate = np.outer(scale, scale) * (np.eye(n_traits) + 0.6) if rate is None else rate
        self.tree = yule_tree(n_taxa, seed=0)
        self.diffusion = Diffusion(root_sample_size=2.0)
        self._draw_graph = _GraphSampler(graph_prior(self._empty_graph()))

    def draw_parameters(self, rng: np.random.Generator) -> Mapping[str, Any]:
        graph = self._draw_graph(rng)
        return {"graph": graph, "precision": GWishart(graph, self.delta, self.rate).sample(rng)}

    def draw_data(self, values: Mapping[str, Any], rng: np.random.Generator) -> Any:
        return self.draw_tips(values["precision"], self.tree, rng)

    def draw_tips(self, precision: Floats, tree: TreeView, rng: np.random.Generator) -> Floats:
        """Simulate Brownian motion with this `precision` on `tree`, using `rng`.

        It returns a row for each tip. Subclasses whose tree or noise varies can call it.
        """
        noise = rng.standard_normal((len(tree.parent), len(precision)))
        steps = noise @ np.linalg.inv(np.linalg.cholesky(precision))
        nodes = np.sqrt(self.diffusion.variances(tree))[:, None] * steps
        for node in tree.order[-2::-1]:
            nodes[node] += nodes[tree.parent[node]]
        return nodes[: tree.n_tips] + self.diffusion.root_mean

    def build_model(self, data: Any) -> Model:
        graph, precision = self._empty_graph(), RealArray("precision", np.eye(self.n_traits))
        graph_prior = self.graph_prior(graph)
        graph.value = graph_prior.pair_log_odds == np.inf
        return Model(
            graph_prior,
            GWishartPrior(precision, graph, self.delta, self.rate),
            BrownianLikelihood(
                Constant(frozen(data), "tip values"), precision, self.tree, self.diffusion
            ),
        )

    def statistics(self, model: Model) -> dict[str, ArrayLike]:
        graph, precision = model["graph"].value, model["precision"].value
        gaps = ~graph & ~np.eye(len(graph), dtype=bool)
        # Faults that cancel over data sets show only in functions of both the state and the data.
        rate = prior_rate = model["precision prior"].rate
        for term in model.terms:
            if isinstance(term, GaussianLikelihood) and term.precision is model["precision"]:
                rate = rate + term.scatter.value.matrix
        strength, evidence = (np.abs(to_unit_diagonal(x)) for x in (precision, np.linalg.inv(rate)))
        return super().statistics(model) | {
            "the number of edges": graph.sum() // 2,
            "the number of chordless 4-cycles": chordless_squares(graph),
            "the partial correlation of the weakest edge": strength[graph].min(initial=1.0),
            "the data's strongest sign of an edge that is absent": evidence[gaps].max(initial=0.0),
            "log|K|": np.linalg.slogdet(precision)[1],
            "tr(DK)": np.sum(prior_rate * precision),
            "tr((D + Δ)K)": np.sum(rate * precision),
        }

    def _empty_graph(self) -> Graph:
        return Graph("graph", np.zeros((self.n_traits, self.n_traits)))


class _GraphSampler:
    """Draws from any `GraphPrior`, one pair after another."""

    def __init__(self, prior: GraphPrior) -> None:
        self.forced = np.triu(prior.pair_log_odds == np.inf, 1)
        self.pairs = np.argwhere(np.triu(np.isfinite(prior.pair_log_odds), 1)).tolist()
        # With k edges so far: the log of the total weight of all ways to settle the later pairs.
        ahead = np.append(0.0, prior.size_log_odds.cumsum())
        self.chances: list[Floats] = []
        for i, j in reversed(self.pairs):
            with_edge = prior.pair_log_odds[i, j] + ahead[1:]
            ahead = np.logaddexp(ahead[:-1], with_edge)
            self.chances.insert(0, np.exp(with_edge - ahead))

    def __call__(self, rng: np.random.Generator) -> Bools:
        upper, n_edges = self.forced.copy(), int(self.forced.sum())
        for (i, j), chance in zip(self.pairs, self.chances, strict=True):
            if rng.random() < chance[n_edges]:
                upper[i, j] = True
                n_edges += 1
        return upper | upper.T
