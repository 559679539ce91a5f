"""Data augmentation: the same model with its unobserved values as parameters."""

import numpy as np

from gptem.arrays import Floats
from gptem.core import Likelihood
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.likelihoods.noise import MeasurementLikelihood, ResidualLikelihood
from gptem.parameters.numeric import RealArray


class LatentTraits:
    """Conjugate terms whose product, integrated over the latent values, is `integrated`.

    Put `terms` in the model in its place, and add a `JointImputation` move. `brownian` then
    serves the moves on K and the graph, and `residual` those on Γ.

    Attributes:
        tips: The value of every tip and trait.
        individuals: With a residual, the value of every row before measurement error.
    """

    def __init__(self, integrated: IntegratedBrownianLikelihood) -> None:
        self.integrated = integrated
        rows, traits = np.nonzero(integrated.exact)
        self._exact_cells = integrated.row_taxon[rows] * integrated.exact.shape[1] + traits
        self._exact_values = integrated.values[rows, traits]
        # Any valid start will do: a chain redraws it.
        tips, *individuals = self._draw(np.random.default_rng(0))
        self.tips = RealArray("tip_values", tips, recorded=False)
        self.brownian = BrownianLikelihood(
            self.tips, integrated.precision, integrated.tree, integrated.diffusion
        )
        self.parameters = [self.tips]
        self.terms: list[Likelihood] = [self.brownian]
        self.individuals: RealArray | None = None
        self.residual: ResidualLikelihood | None = None
        source_row = integrated.row_taxon
        if integrated.residual_precision is not None:
            self.individuals = RealArray("individual_values", individuals[0], recorded=False)
            self.residual = ResidualLikelihood(
                self.individuals, self.tips, integrated.row_taxon, integrated.residual_precision
            )
            self.parameters.append(self.individuals)
            self.terms.append(self.residual)
            source_row = np.arange(len(source_row))
        self.terms.append(
            MeasurementLikelihood(
                integrated.values,
                integrated.standard_errors,
                integrated.exact,
                self.parameters[-1],
                source_row,
            )
        )

    def redraw(self, rng: np.random.Generator) -> None:
        """Assign a joint draw of all latent values, given the data and the other parameters."""
        for parameter, values in zip(self.parameters, self._draw(rng), strict=True):
            parameter.value = values

    def _draw(self, rng: np.random.Generator) -> list[Floats]:
        tips, rows = self.integrated.draw_latent(rng)
        if self.integrated.residual_precision is not None:
            return [tips, rows]
        tips.reshape(-1)[self._exact_cells] = self._exact_values
        return [tips]
