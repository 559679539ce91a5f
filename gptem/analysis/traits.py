"""The trait side of a standard analysis."""

import math
from functools import partial
from typing import Any

import numpy as np

from gptem.arrays import Bools, Floats
from gptem.components.parts import Parts
from gptem.core import Derived, MetropolisMove, Move, Node
from gptem.data.observations import Observations
from gptem.errors import InputError
from gptem.estimates.trees import diffusion_of
from gptem.likelihoods.branches import Branches, PagelTree
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.likelihoods.latent import LatentTraits
from gptem.moves.bounded import ReflectingWalk
from gptem.moves.graph.birth_death import BirthDeath
from gptem.moves.graph.edge_flip import EdgeFlip
from gptem.moves.graph.integrated_flip import IntegratedEdgeFlip
from gptem.moves.graph.monte_carlo_flip import MonteCarloEdgeFlip
from gptem.moves.latent.joint_imputation import Collapsed, JointImputation
from gptem.moves.latent.line_imputation import LineImputation
from gptem.moves.precision.gibbs import GWishartGibbs, WishartGibbs
from gptem.moves.precision.hamiltonian import HamiltonianPrecisions
from gptem.parameters.graph import Graph
from gptem.parameters.numeric import Real, RealArray
from gptem.priors.distributions import Uniform
from gptem.priors.graph import BernoulliGraphPrior, BetaBinomialGraphPrior, GraphPrior
from gptem.priors.gwishart import GWishartPrior, WishartPrior
from gptem.priors.scalar import ScalarPrior
from gptem.settings import Settings

_MANY_TRAITS = 30
# The mass matrix takes p² gradients to measure.
_MOST_TRAITS_FOR_GRADIENTS = 20
# Below this share of rows for some pair of traits, imputation alone mixes slowly.
_SPARSE_COVERAGE = 0.25


class _MeanDepth(Derived[float]):
    def compute(self) -> float:
        return self.inputs[0].value.mean_depth


class TraitModel:
    """Gathers the terms and moves of the trait model on `tree`.

    `pace` multiplies all weights, so that these moves keep up with many tree moves.
    """

    def __init__(
        self,
        data: Observations,
        traits: tuple[str, ...],
        tree: Node[Any],
        settings: Settings,
        pace: float,
    ) -> None:
        self.data, self.traits, self.settings, self.pace = data, traits, settings, pace
        self.parts = Parts()
        self.has_costly_draws = len(traits) > _MANY_TRAITS or not data.are_tip_values
        if not tree.value.mean_depth > 0:
            raise InputError("All branches of the tree have length 0. Give it branch lengths.")
        if tree.parameters:
            self.parts.recorded.append(_MeanDepth(tree, name="tree_depth"))

        spread = np.nanvar(data.values, axis=0)
        spread[spread == 0] = 1.0
        depth = 1.0 if settings.standardize else tree.value.mean_depth
        self.precision = self._precision("precision", depth / spread)
        self.residual_precision = None
        if settings.residual != "none":
            self.has_costly_draws = True
            self.residual_precision = self._precision("residual_precision", 4 / spread)
        self.pagel_lambda = Real("pagel_lambda", 0.5)

        self.latent: LatentTraits | None = None
        self.brownian = self._likelihood(self._transformed(tree))
        self.graph_prior: GraphPrior | None = None
        self.priors = [self._full() if settings.model == "full" else self._graphical()]
        if self.latent is not None:
            self._latent_moves(self.latent)
        if settings.pagel_lambda == "estimate":
            self.parts.terms.append(ScalarPrior(self.pagel_lambda, Uniform(0.0, 1.0)))
            self._add(self.collapsed(ReflectingWalk(self.pagel_lambda)), 3)

    def collapsed(self, move: MetropolisMove) -> MetropolisMove:
        """The move with the latent values integrated out, if there are any."""
        return move if self.latent is None else Collapsed(move, self.latent)

    def _add(self, move: Move, weight: float) -> None:
        self.parts.moves.append((move, weight * self.pace))

    def _precision(self, name: str, diagonal: Floats) -> RealArray:
        parameter = RealArray(name, np.diag(diagonal))
        self.parts.starts.append(partial(_scatter_precision, parameter, diagonal))
        return parameter

    def _transformed(self, tree: Node[Branches]) -> Node[Branches]:
        given = self.settings.pagel_lambda
        if given is None:
            return tree
        return PagelTree(tree, self.pagel_lambda if given == "estimate" else float(given))

    def _likelihood(self, tree: Node[Branches]) -> BrownianLikelihood:
        data = self.data
        diffusion = diffusion_of(self.settings)
        if data.are_tip_values and self.residual_precision is None:
            brownian = BrownianLikelihood(data.values, self.precision, tree, diffusion)
            self.parts.terms.append(brownian)
            return brownian
        integrated = IntegratedBrownianLikelihood(
            data.values,
            self.precision,
            tree,
            diffusion,
            residual_precision=self.residual_precision,
            standard_errors=data.standard_errors,
            row_taxon=data.row_taxon,
        )
        self.latent = LatentTraits(integrated)
        self.parts.terms += self.latent.terms
        self.parts.starts.append(self.latent.redraw)
        return self.latent.brownian

    @property
    def _updates(self) -> float:
        """Steps on K are cheap, so that most imputations should be followed by one."""
        return 1.0 if self.latent is None else 16.0

    def _full(self) -> GWishartPrior:
        degrees_of_freedom = self.settings.delta + len(self.traits) - 1
        prior = WishartPrior(self.precision, degrees_of_freedom, self.settings.rate)
        self.parts.terms.append(prior)
        self._add(WishartGibbs(prior, self.brownian), self._updates)
        return prior

    def _graphical(self) -> GWishartPrior:
        settings, p = self.settings, len(self.traits)
        graph = Graph("graph", np.zeros((p, p)))
        self.graph_prior = (
            BetaBinomialGraphPrior(graph, *settings.beta_binomial)
            if settings.beta_binomial
            else BernoulliGraphPrior(graph, self._edge_probabilities())
        )
        graph.value = self.graph_prior.edge_probability == 1
        prior = GWishartPrior(self.precision, graph, settings.delta, settings.rate)
        self.parts.terms += [self.graph_prior, prior]
        self.parts.starts.append(partial(_scatter_graph, graph, self.graph_prior.edge_probability))

        terms = (self.graph_prior, prior, self.brownian)
        if settings.graph_move == "exact":
            self._add(EdgeFlip(*terms, exact=settings.require_exact), self._updates)
            return prior
        if settings.graph_move == "birth-death":
            self._add(BirthDeath(*terms, exact=settings.require_exact), p)
        else:
            self._add(MonteCarloEdgeFlip(*terms), math.comb(p, 2))
        self._add(GWishartGibbs(prior, self.brownian), max(self._updates, p / 2))
        return prior

    def _edge_probabilities(self) -> Floats:
        settings, p = self.settings, len(self.traits)
        try:
            probabilities = np.array(np.broadcast_to(settings.edge_prior, (p, p)), dtype=float)
        except ValueError:
            raise InputError(f"edge_prior must be one number or a {p} × {p} matrix.") from None
        forced, forbidden = (
            {tuple(sorted(self._pair(names))) for names in pairs}
            for pairs in (settings.force_edges, settings.forbid_edges)
        )
        for i, j in forced & forbidden:
            raise InputError(
                f"{self.traits[i]} and {self.traits[j]} are both forced and forbidden."
            )
        for i, j in forced | forbidden:
            probabilities[i, j] = probabilities[j, i] = (i, j) in forced
        return probabilities

    def _pair(self, names: tuple[str, str]) -> list[int]:
        if names[0] == names[1] or not set(names) <= set(self.traits):
            raise InputError(
                f"The edge between {names[0]} and {names[1]} must join two of the traits: "
                f"{', '.join(self.traits)}."
            )
        return [self.traits.index(name) for name in names]

    def _latent_moves(self, latent: LatentTraits) -> None:
        if latent.residual is not None and self.residual_precision is not None:
            p = len(self.traits)
            # On the empty graph, the G-Wishart is each trait's own one-trait Wishart prior.
            graph = np.full((p, p), self.settings.residual == "full")
            self.priors.append(GWishartPrior(self.residual_precision, graph))
            self.parts.terms.append(self.priors[-1])
            self._add(GWishartGibbs(self.priors[-1], latent.residual), 6)

        seen = (~np.isnan(self.data.values)).astype(float)
        sparse = (seen.T @ seen).min() < _SPARSE_COVERAGE * len(seen)
        noisy = latent.residual is not None or self.data.standard_errors.any()
        if noisy or sparse or seen.all() or latent.integrated.tree.parameters:
            self._add(JointImputation(latent), 3)
        else:  # on a fixed tree, scalar passes can be planned once
            self._add(JointImputation(latent), 0.3)
            self._add(LineImputation(latent), 6)
        if (noisy or sparse) and len(self.traits) <= _MOST_TRAITS_FOR_GRADIENTS:
            self._integrated_moves(latent)

    def _integrated_moves(self, latent: LatentTraits) -> None:
        self._add(Collapsed(HamiltonianPrecisions(latent.integrated, *self.priors), latent), 0.6)
        if self.graph_prior is not None and self.settings.graph_move == "exact":
            exact = self.settings.require_exact
            self._add(IntegratedEdgeFlip(latent, self.graph_prior, *self.priors, exact=exact), 1)


def _scatter_precision(parameter: RealArray, diagonal: Floats, rng: np.random.Generator) -> None:
    parameter.value = np.diag(diagonal * np.exp(rng.uniform(-1, 1, len(diagonal))))


def _scatter_graph(graph: Graph, probability: Floats, rng: np.random.Generator) -> None:
    # A sparse start, because dense random graphs are the costliest to leave.
    chance = np.where(probability == 1, 1, np.minimum(probability, 2 / len(probability)))
    upper: Bools = np.triu(rng.random(chance.shape) < chance, 1)
    graph.value = upper | upper.T
