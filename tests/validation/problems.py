"""Problems for the built-in moves. Each simulates without the terms that it is compared with."""

import math
from functools import partial

import numpy as np

from gptem import Constant, Derived, Model, Prior, Tree, yule_tree
from gptem.likelihoods import (
    BrownianLikelihood,
    Diffusion,
    IntegratedBrownianLikelihood,
    LatentTraits,
    PagelTree,
    RescaledTree,
)
from gptem.parameters import Chronogram, Real, RealArray, TimeTree, TreeSample
from gptem.priors import (
    BernoulliGraphPrior,
    BetaBinomialGraphPrior,
    Coalescent,
    Dirichlet,
    Gamma,
    GWishart,
    GWishartPrior,
    LogNormalRates,
    Normal,
    ScalarPrior,
    Uniform,
    UniformOverSample,
    WishartPrior,
)
from gptem.validation import Problem, TraitProblem
from tests.tree_support import coalescent_tree


def without_ratio(kind):
    """The class of move `kind`, but forgetting its Hastings ratio."""

    class Careless(kind):
        def propose(self, rng):
            return 0.0 if super().propose(rng) > -math.inf else -math.inf

    return Careless


class Scalars(Problem):
    """A real number, positive numbers, a fraction and shares."""

    def draw_parameters(self, rng):
        return {
            "real": rng.normal(1.0, 2.0),
            "positive": rng.gamma(2.0, 1.5, 2),
            "fraction": rng.random(),
            "shares": rng.dirichlet([1.0, 2.0, 4.0]),
        }

    def build_model(self, data):
        return Model(
            ScalarPrior(Real("real", 0.0), Normal(1.0, 2.0)),
            ScalarPrior(RealArray("positive", [1.0, 1.0]), Gamma(2.0, 1.5)),
            ScalarPrior(Real("fraction", 0.5), Uniform()),
            ScalarPrior(RealArray("shares", [0.2, 0.3, 0.5]), Dirichlet([1.0, 2.0, 4.0])),
        )


def forced_edges():
    probability = np.add.outer(np.linspace(0.1, 0.4, 5), np.linspace(0.1, 0.4, 5))
    for (i, j), value in {(0, 1): 1, (1, 2): 1, (0, 2): 0}.items():
        probability[i, j] = probability[j, i] = value
    return TraitProblem(graph_prior=partial(BernoulliGraphPrior, probability=probability))


def beta_binomial():
    return TraitProblem(graph_prior=partial(BetaBinomialGraphPrior, a=2.0, b=3.0))


class Penalty(Prior):
    """A user's term on both the graph and K. It is at most 0, so rejection can simulate it."""

    def __init__(self, graph, precision):
        super().__init__(graph, precision)
        self.graph, self.precision = graph, precision

    @staticmethod
    def of(graph, precision):
        return -0.4 * graph[0].sum() - 0.1 * precision[1, 1]

    def log_density(self):
        return self.of(self.graph.value, self.precision.value)


class Penalized(TraitProblem):
    def draw_parameters(self, rng):
        while True:
            values = super().draw_parameters(rng)
            if rng.random() < math.exp(Penalty.of(**values)):
                return values

    def build_model(self, data):
        model = super().build_model(data)
        model.add(Penalty(model["graph"], model["precision"]))
        return model


class FullModel(TraitProblem):
    def draw_parameters(self, rng):
        # Six degrees of freedom, as a sum of outer products.
        rows = rng.multivariate_normal(np.zeros(self.n_traits), np.linalg.inv(self.rate), 6)
        return {"precision": rows.T @ rows}

    def build_model(self, data):
        precision = RealArray("precision", np.eye(self.n_traits))
        return Model(
            WishartPrior(precision, 6, self.rate),
            BrownianLikelihood(data, precision, self.tree, self.diffusion),
        )

    statistics = Problem.statistics


class Incomplete(TraitProblem):
    """Traits with gaps, and on request other complications. The model keeps `latent`."""

    def __init__(
        self, *, residual=False, repeats=False, errors=False, pagel=False, trees=False, graph=False
    ):
        p = 4 if graph else 3
        super().__init__(n_traits=p, delta=8.0, graph_prior=BetaBinomialGraphPrior)
        self.samples_graph = graph
        self.diffusion = Diffusion(root_sample_size=2.0, root_mean=0.5)
        self.residual, self.pagel = residual, pagel
        self.trees = [yule_tree(6, seed, height=1 + seed) for seed in range(4)] if trees else []
        self.row_taxon = np.array([0, 0, 1, 2, 2, 2, 4, 5] if repeats else range(6))
        cells = np.arange(p * len(self.row_taxon)).reshape(-1, p)
        self.gaps = (cells % (p + 1) == 1) | (cells // p == 3)
        self.errors = errors * np.where(cells % 5 == 0, 0.0, 0.1 + cells / 30)
        self.priors = {
            "precision": GWishart(np.eye(p, k=1) + np.eye(p, k=-1), self.delta, self.rate)
        }
        if residual:
            self.priors["residual_precision"] = GWishart(np.ones((p, p)), self.delta)

    def draw_parameters(self, rng):
        values = {name: prior.sample(rng) for name, prior in self.priors.items()}
        if self.samples_graph:
            values |= super().draw_parameters(rng)
        tree = self.tree
        if self.trees:
            tree = values["tree"] = self.trees[rng.integers(len(self.trees))]
        if self.pagel:
            values["pagel_lambda"] = rng.random()
            tree = shrunk(tree, values["pagel_lambda"])
        tips = values["tip_values"] = self.draw_tips(values["precision"], tree, rng)
        if self.residual:
            covariance = np.linalg.inv(values["residual_precision"])
            noise = rng.multivariate_normal(
                np.zeros(self.n_traits), covariance, len(self.row_taxon)
            )
            values["individual_values"] = tips[self.row_taxon] + noise
        return values

    def draw_data(self, values, rng):
        truth = values.get("individual_values", values["tip_values"][self.row_taxon])
        return np.where(self.gaps, np.nan, rng.normal(truth, self.errors))

    def build_model(self, data):
        precisions = {name: RealArray(name, np.eye(self.n_traits)) for name in self.priors}
        terms = [
            GWishartPrior(precisions[name], prior.graph, prior.delta, prior.rate)
            for name, prior in self.priors.items()
        ]
        if self.samples_graph:
            graph = self._empty_graph()
            terms[0] = GWishartPrior(precisions["precision"], graph, self.delta, self.rate)
            terms.append(self.graph_prior(graph))
        tree = self.tree
        if self.trees:
            tree = TreeSample(self.trees)
            terms.append(UniformOverSample(tree))
        if self.pagel:
            tree = PagelTree(tree, Real("pagel_lambda", 0.5))
            terms.append(ScalarPrior(tree.pagel_lambda, Uniform()))
        integrated = IntegratedBrownianLikelihood(
            data,
            precisions["precision"],
            tree,
            self.diffusion,
            residual_precision=precisions.get("residual_precision"),
            standard_errors=self.errors,
            row_taxon=self.row_taxon,
        )
        latent = LatentTraits(integrated)
        model = Model(*terms, *latent.terms)
        model.latent = latent
        return model

    statistics = Problem.statistics


class SharedGaps(Incomplete):
    """Two traits are always missing together, on a tree with a polytomy and a branch of 0."""

    def __init__(self):
        super().__init__()
        self.tree = Tree("abcdef", [6, 6, 6, 7, 7, 8, 8, 8, -1], [1, 0.2, 0, 1, 2, 0.5, 0.7, 0, 0])
        self.gaps = np.array([[1, 1, 0], [0, 0, 1], [1, 1, 0], [1, 1, 1], [0, 0, 0], [0, 0, 0]]) > 0


def shrunk(tree: Tree, pagel_lambda):
    """Pagel's λ for a tree whose tips all have the same depth."""
    is_tip = np.arange(len(tree.length)) < tree.n_tips
    stems = (1 - pagel_lambda) * tree.mean_depth * is_tip
    return RescaledTree(tree, pagel_lambda * tree.length + stems)


class SampledTrees(TraitProblem):
    """Complete data on one of four trees, with K known."""

    def __init__(self, likelihood=BrownianLikelihood):
        super().__init__(n_traits=2)
        # Two shapes at two heights, so that |Υ| differs between trees that the data confuse.
        self.trees = [yule_tree(6, seed, height) for height in (1, 2) for seed in (0, 1)]
        self.likelihood, self.precision = likelihood, np.array([[2.0, 1.0], [1.0, 1.5]])

    def draw_parameters(self, rng):
        return {"tree": self.trees[rng.integers(len(self.trees))]}

    def draw_data(self, values, rng):
        return self.draw_tips(self.precision, values["tree"], rng)

    def build_model(self, data):
        tree = TreeSample(self.trees)
        likelihood = self.likelihood(data, Constant(self.precision), tree, self.diffusion)
        return Model(UniformOverSample(tree), likelihood)

    statistics = Problem.statistics


class ScaledByRates(Derived):
    def compute(self):
        tree, rates = (node.value for node in self.inputs)
        return RescaledTree(tree, tree.length * rates)


class RelaxedTree(SampledTrees):
    """Traits on a coalescent tree with dated tips, whose branches have lognormal rates."""

    AGES = (0.0, 0.0, 0.0, 0.1, 0.3)

    def __init__(self):
        super().__init__()
        self.start = self.coalesce(1.0, np.random.default_rng(0))

    def coalesce(self, size, rng):
        tree, n = coalescent_tree(self.AGES, size, rng), len(self.AGES)
        # Rates go by node, so the forks must be numbered at random, as they are in a chain.
        old = np.append(np.arange(n), n + rng.permutation(n - 1))
        new = np.append(np.argsort(old), -1)
        return Chronogram.from_arrays(tree.taxa, new[tree.parent[old]], tree.height[old])

    def draw_parameters(self, rng):
        size, sd = rng.gamma(4.0, 0.25), rng.gamma(4.0, 0.12)
        rates = rng.lognormal(-(sd**2) / 2, sd, 2 * len(self.AGES) - 1)
        return {"tree": self.coalesce(size, rng), "size": size, "sd": sd, "rates": rates}

    def draw_data(self, values, rng):
        tree = RescaledTree(values["tree"], values["tree"].length * values["rates"])
        return self.draw_tips(self.precision, tree, rng)

    def build_model(self, data):
        tree, size, sd = TimeTree(self.start), Real("size", 1.0), Real("sd", 0.5)
        rates = RealArray("rates", np.ones(len(self.start.parent)))
        branches = ScaledByRates(tree, rates)
        return Model(
            ScalarPrior(size, Gamma(4.0, 0.25)),
            ScalarPrior(sd, Gamma(4.0, 0.12)),
            Coalescent(tree, size),
            LogNormalRates(rates, sd),
            BrownianLikelihood(data, Constant(self.precision), branches, self.diffusion),
        )
