"""Data augmentation: the same model with its unobserved values as parameters."""

import math

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.core import Likelihood
from gptem.core.term import require_density
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.likelihoods.residual import ResidualLikelihood
from gptem.parameters.numeric import RealArray


class LatentTraits:
    """Conjugate terms whose product, integrated over the latent values, is `integrated`.

    Put `terms` in the model in its place, and add a `JointImputation` move. `brownian` then
    serves the moves on K and the graph, and `residual` those on Γ. A `prefix` leads the names of
    the terms and parameters, which a model with several tables needs.

    Attributes:
        tips: The value of every tip and trait.
        individuals: With a residual, the value of every row before measurement error.
    """

    def __init__(self, integrated: IntegratedBrownianLikelihood, *, prefix: str = "") -> None:
        require_density(integrated, IntegratedBrownianLikelihood)
        self.integrated = integrated
        rows, traits = np.nonzero(integrated.exact)
        self._exact_cells = integrated.row_taxon[rows] * integrated.exact.shape[1] + traits
        # Any valid values will do, since `start` or the first moves redraw them.
        tips, *individuals = self._draw(np.random.default_rng(0))
        self.tips = RealArray("tip_values", tips, recorded=False)
        self.brownian = BrownianLikelihood(
            self.tips,
            integrated.precision,
            integrated.tree,
            integrated.diffusion,
            mean=integrated.mean,
        )
        self.parameters = [self.tips]
        self.terms: list[Likelihood] = [self.brownian]
        self.individuals: RealArray | None = None
        self.residual: ResidualLikelihood | None = None
        source_row = integrated.row_taxon
        if integrated.residual_precision is not None:
            self.individuals = RealArray("individual_values", individuals[0], recorded=False)
            self.residual = ResidualLikelihood(
                self.individuals,
                self.tips,
                integrated.row_taxon,
                integrated.residual_precision,
                integrated.row_mean,
            )
            self.parameters.append(self.individuals)
            self.terms.append(self.residual)
            source_row = np.arange(len(source_row))
        self.terms.append(_Measurements(self, source_row))
        for parameter in self.parameters:
            parameter.name = prefix + parameter.name
        for term in self.terms:
            term.name, term.augmentation = prefix + term.name, self
        self._placeholders = [parameter.value for parameter in self.parameters]

    def start(self, rng: np.random.Generator) -> None:
        """Draw a chain's first latent values, unless some have been assigned to them already."""
        if all(p.value is old for p, old in zip(self.parameters, self._placeholders, strict=True)):
            self.redraw(rng)

    def redraw(self, rng: np.random.Generator) -> None:
        """Assign a joint draw of all latent values, given the data and the other parameters."""
        for parameter, values in zip(self.parameters, self._draw(rng), strict=True):
            parameter.value = values

    def _draw(self, rng: np.random.Generator) -> list[Floats]:
        tips, rows = self.integrated.draw_latent(rng)
        if self.integrated.residual_precision is not None:
            return [tips, rows]
        tips.reshape(-1)[self._exact_cells] = self.integrated.values[self.integrated.exact]
        return [tips]


class _Measurements(Likelihood):
    """Each observed cell is row `rows[k]` of the latent values: exactly, or with a known error."""

    def __init__(self, latent: LatentTraits, rows: Ints) -> None:
        self.latent, self.truth, self.rows = latent, latent.parameters[-1], rows
        data = latent.integrated.rows
        super().__init__(self.truth, *[data] * bool(data.parameters), name="measurements")

    def log_density(self) -> float:
        data = self.latent.integrated
        errors = data.values - self.truth.value[self.rows]
        if errors[data.exact].any():
            return -math.inf
        noisy = data.standard_errors > 0
        spread = data.standard_errors[noisy]
        return -0.5 * np.sum((errors[noisy] / spread) ** 2 + np.log(2 * math.pi * spread**2))
