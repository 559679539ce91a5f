"""The two kinds of noise between a tip's value and an observation."""

import math

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.core import Derived, Likelihood, Node
from gptem.likelihoods.gaussian import GaussianLikelihood, Scatter


class _ResidualScatter(Derived[Scatter]):
    def __init__(self, individuals: Node[Floats], tips: Node[Floats], row_taxon: Ints) -> None:
        super().__init__(individuals, tips, name="residual scatter")
        self.individuals, self.tips, self.row_taxon = individuals, tips, row_taxon

    def compute(self) -> Scatter:
        residuals = self.individuals.value - self.tips.value.take(self.row_taxon, axis=0)
        return Scatter(residuals.T @ residuals, len(residuals))


class ResidualLikelihood(GaussianLikelihood):
    """Each individual is N(its tip's value, Γ⁻¹)."""

    def __init__(
        self,
        individuals: Node[Floats],
        tips: Node[Floats],
        row_taxon: Ints,
        precision: Node[Floats],
    ) -> None:
        super().__init__(precision, _ResidualScatter(individuals, tips, row_taxon), name="residual")


class MeasurementLikelihood(Likelihood):
    """Each observed cell is row `rows[k]` of `truth`: exactly, or with a known standard error."""

    def __init__(
        self, values: Floats, standard_errors: Floats, exact: Bools, truth: Node[Floats], rows: Ints
    ) -> None:
        super().__init__(truth, name="measurements")
        self.values, self.standard_errors, self.exact = values, standard_errors, exact
        self.truth, self.rows = truth, rows

    def log_density(self) -> float:
        errors = self.values - self.truth.value[self.rows]
        if errors[self.exact].any():
            return -math.inf
        noisy = self.standard_errors > 0
        spread = self.standard_errors[noisy]
        return -0.5 * np.sum((errors[noisy] / spread) ** 2 + np.log(2 * math.pi * spread**2))
