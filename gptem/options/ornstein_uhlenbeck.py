"""A pull towards an optimum: `--process ou`."""

import math
from collections.abc import Iterator
from functools import partial
from operator import itemgetter

import numpy as np

from gptem.components import Component, Parts, Quantity
from gptem.components.process import TraitProcess
from gptem.components.tips import Tips
from gptem.components.units import Units
from gptem.core import Computed, Node
from gptem.data import Dataset
from gptem.data.observations import Observations
from gptem.data.tree_view import TreeView
from gptem.likelihoods import PulledTree, Regression
from gptem.options.root import (
    independent_prior_in_words,
    independent_root,
    needs_independent_root,
    root_in_units,
)
from gptem.parameters import Real, RealArray
from gptem.priors import LogNormal, ScalarPrior
from gptem.settings import Settings


class OrnsteinUhlenbeck(Component):
    """All traits are pulled at one rate to their optima, where the root starts.

    For a simulation, give it the `half_life`, in the units of the tree.
    """

    comes_last = True
    references = (
        "Hansen TF (1997). Stabilizing selection and the comparative analysis of adaptation. "
        "Evolution 51: 1341–1351.",
    )
    prior = LogNormal(0.0, 2.0)

    def __init__(self, half_life: float | None = None) -> None:
        self.given = half_life
        # As a share of the tree's depth, so that its prior holds for any tree that is sampled.
        self.relative = Real("relative_half_life", 1.0)

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        self.settings = settings
        return settings.process == "ou"

    def branches(self, tree: Node[TreeView], data: Observations) -> Node[TreeView]:
        self.half_life = Computed(_half_life, tree, self.relative, name="half_life")
        return PulledTree(tree, self.given or self.half_life)

    def tips(self, tips: Tips, data: Observations) -> Tips:
        self.centre, self.is_independent = data.centre, needs_independent_root(self.settings, tips)
        if self.is_independent:
            return tips.with_root(independent_root("optimum", data, self.settings))
        optimum = RealArray("optimum", np.zeros((1, len(data.traits))))
        variance = 1 / self.settings.root_sample_size
        regression = Regression(np.ones((len(data.taxa), 1)), optimum, variance)
        return tips.with_regression(regression, inherited=True)

    def quantities(self, units: Units) -> Iterator[Quantity]:
        yield Quantity(self.relative.name, itemgetter(self.relative.name), reported=False)
        yield Quantity("optimum", partial(root_in_units, "optimum", self.centre, units), "trait")

    def parts(self, process: TraitProcess) -> Parts:
        prior, start = ScalarPrior(self.relative, self.prior), partial(_scatter, self.relative)
        return Parts([prior], recorded=[self.half_life], starts=[start])

    def methods(self) -> str:
        return (
            "The motion was an Ornstein–Uhlenbeck process (Hansen 1997): all traits were pulled at "
            "one rate to their optima, which were their values at the root. The half-life over the "
            f"mean root-to-tip distance had the prior {self.prior}. A floor against overflow at "
            "very short half-lives is an approximation that changes covariances by at most 10⁻⁸."
        ) + f" {independent_prior_in_words('the optimum')}" * self.is_independent


def _half_life(tree: TreeView, relative: float) -> float:
    return relative * tree.mean_depth


def _scatter(relative: Real, rng: np.random.Generator) -> None:
    relative.value = math.exp(rng.uniform(-1.5, 1.5))
