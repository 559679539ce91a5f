"""A prior on K whose scale is learned from the data: `--rate estimate`."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Bools, Floats
from gptem.components import Component, Parts, Quantity
from gptem.components.process import TraitProcess
from gptem.components.units import Units
from gptem.core import Node, Parameter, Term
from gptem.data import Dataset
from gptem.data.observations import Observations
from gptem.parameters import RealArray
from gptem.priors import GWishartPrior, LearnedRatePrior, LogUniform, ScalarPrior
from gptem.settings import Settings

HYPERPRIOR = LogUniform(1e-6, 1e3)


def gwishart_terms(
    precision: Parameter[Floats],
    graph: Node[Bools] | ArrayLike,
    delta: float,
    rate: ArrayLike | str,
    data: Observations,
) -> list[Term]:
    """The G-Wishart prior of a matrix and, if its `rate` is "estimate", the prior of that.

    D is then diagonal. It stays at 1 for a trait that has no scale to learn.
    """
    if not isinstance(rate, str):
        return [GWishartPrior(precision, graph, delta, rate)]
    diagonal = RealArray(_scale_name(precision.name), np.ones(len(precision.value)))
    prior = LearnedRatePrior(precision, graph, delta, diagonal, data.has_scale)
    return [prior, ScalarPrior(diagonal, HYPERPRIOR)]


class LearnedRate(Component):
    """Speaks for the D that `gwishart_terms` gives to K, and to a residual if there is one."""

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        self.of_residual = ["residual_precision"] * (settings.residual != "none")
        return settings.rate == "estimate"

    def quantities(self, units: Units) -> Iterator[Quantity]:
        for name in map(_scale_name, (*units.precisions, *self.of_residual)):
            yield Quantity(name, itemgetter(name), reported=False)

    def parts(self, process: TraitProcess) -> Parts:
        self.has_scale = process.data.has_scale
        return Parts()

    def methods(self) -> str:
        exception = "" if self.has_scale.all() else ", except that it was 1 for a liability"
        return f"Each entry of a diagonal rate matrix had the prior {HYPERPRIOR}{exception}."


def _scale_name(matrix: str) -> str:
    return matrix.removesuffix("precision") + "prior_scale"
