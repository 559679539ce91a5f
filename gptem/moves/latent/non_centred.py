"""Steps on one trait's parameters that take the latent values of its cells along.

Where cells say little, as low counts do, their latent values pin those parameters down far more
than the data do. These moves hold the standardized changes and residuals fixed instead, so that
only the cells' own density resists (Papaspiliopoulos, Roberts and Sköld 2007).
"""

import math
from collections.abc import Iterable

import numpy as np

from gptem.arrays import Floats
from gptem.core import MetropolisMove, Parameter, Term
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.likelihoods.cells import LatentCells
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.regression import RegressionPrior
from gptem.moves.latent.cell_move import Traits, parts_of, terms_of
from gptem.moves.latent.coefficients import require_in_mean
from gptem.moves.steps import pick, step_of_any_size
from gptem.priors.gwishart import GWishartPrior, LearnedRatePrior

# Each step draws its size from this range, since the cells may say much or next to nothing.
_SMALLEST_STEP, _LARGEST_STEP = 0.03, 3.0


def _step(rng: np.random.Generator) -> float:
    return step_of_any_size(rng, _SMALLEST_STEP, _LARGEST_STEP)


class _TakingCells(MetropolisMove):
    """Changes some `parameters`, and adds to one column of the tips and of the rows."""

    def __init__(
        self,
        cells: LatentCells,
        traits: Traits,
        *parameters: Parameter[Floats],
        accounts_for: Iterable[Term] = (),
        moves_tips: bool = True,
    ) -> None:
        self.cells, (self.brownian, self.latent) = cells, parts_of(traits, cells)
        if len(cells.columns) > 1:
            raise ModelError(f"{type(self).__name__} needs cells with one latent value each.")
        (self.column,), latent = cells.columns, self.latent
        self._row_taxon = latent.integrated.row_taxon if latent else np.arange(len(cells.rows))
        super().__init__(
            *parameters,
            cells.cells,
            *((latent.parameters if moves_tips else latent.tables[1:]) if latent else ()),
            accounts_for=(*accounts_for, *terms_of(traits)),
            name=f"{type(self).__name__}({cells.name}, {parameters[0].name})",
        )

    def _add_to_tips(self, to_tips: Floats, to_rows: Floats | float = 0.0) -> None:
        """Add to the tips, which their rows follow, and add `to_rows` to the rows alone."""
        if self.latent:
            self._add_to_column(self.latent.tips, to_tips)
        self._add_to_rows(to_tips[self._row_taxon] + to_rows)

    def _add_to_rows(self, change: Floats) -> None:
        if self.latent and self.latent.individuals:
            self._add_to_column(self.latent.individuals, change)
        self.cells.cells.value = self.cells.cells.value + change[self.cells.rows]

    def _add_to_column(self, table: Parameter[Floats], change: Floats) -> None:
        values = table.value.copy()
        values[:, self.column] += change
        table.value = values


class _OnMatrix(_TakingCells):
    """Changes K and what one trait has evolved, or else the residual precision and its residuals.

    The normal density of those values is `normal`.
    """

    def __init__(
        self,
        cells: LatentCells,
        traits: Traits,
        prior: GWishartPrior,
        *others: Parameter[Floats],
        accounts_for: Iterable[Term] = (),
    ) -> None:
        require_density(prior, GWishartPrior)
        residual = traits.residual if isinstance(traits, LatentTraits) else None
        self._residual = residual if residual and residual.precision is prior.precision else None
        super().__init__(
            cells,
            traits,
            prior.precision,
            *others,
            accounts_for=accounts_for,
            moves_tips=self._residual is None,
        )
        normal = self._residual or self.brownian
        if not isinstance(normal, GaussianLikelihood) or prior.precision is not normal.precision:
            raise ModelError(
                f"{prior.name!r} is not about the one K, or the residual, of the traits."
            )
        self.prior, self.normal = prior, normal

    def _add_multiple(self, factor: float, k: int) -> None:
        """Add to the trait's evolved values, or to its residuals, a multiple of trait k's."""
        if self.latent and self._residual:
            residuals = self.latent.tables[-1].value[:, k] - self._residual.expected()[:, k]
            self._add_to_rows(factor * residuals)
        else:
            self._add_to_tips(factor * self.brownian.centred.value[:, k])


class CellStretch(_OnMatrix):
    """Rescales one trait's latent values together with their variance.

    It multiplies what the trait has evolved, or else its residuals, by c, and their variance by c².

    Target: the joint posterior. The normal density of those values cancels their Jacobian. That
    leaves the ratios of the cells' density and of the priors, times the Jacobian c^−(2 + degree)
    of the matrix. A learned d_j grows by c² too, which adds that factor (Liu and Sabatti 2000).

    Args:
        cells: The term whose latent values follow.
        traits: The Brownian likelihood, or the `LatentTraits`, that has its `values` as data.
        prior: The prior of K, or of the residual precision.
    """

    description = "joint rescaling of a trait's latent values and their variance"

    def __init__(self, cells: LatentCells, traits: Traits, prior: GWishartPrior) -> None:
        is_learned = isinstance(prior, LearnedRatePrior) and prior.learned[cells.columns[0]]
        self._diagonals = [prior.diagonal] if is_learned else []  # type: ignore[attr-defined]
        super().__init__(cells, traits, prior, *self._diagonals, accounts_for=[prior])

    def propose(self, rng: np.random.Generator) -> float:
        prior, j, log_factor = self.prior, self.column, _step(rng)
        before, factors = prior.value, np.ones(len(prior.rate))
        factors[j] = math.exp(log_factor)
        self._add_multiple(factors[j] - 1, j)
        prior.precision.value = prior.precision.value / np.outer(factors, factors)
        degree = prior.graph.value[j].sum()
        power = -2.0 - degree
        for diagonal in self._diagonals:
            diagonal.value = diagonal.value * factors**2
            power += 2.0 + prior.delta + degree  # with the constant that the prior leaves out
        return prior.value - before + power * log_factor


class CellTilt(_OnMatrix):
    """Changes a trait's slope on one of its neighbours, and keeps what the slopes leave over.

    The slope of trait j on trait k is −K_jk / K_jj. Where the graph allows it, the other entries
    follow so that the other traits keep their distribution. The same goes for a residual.

    Target: the joint posterior. The step is symmetric and a shear, so the ratio is that of the
    cells' density, the prior and the normal density of the latent values.

    Args:
        cells: The term whose latent values follow.
        traits: The Brownian likelihood, or the `LatentTraits`, that has its `values` as data.
        prior: The prior of K, or of the residual precision.
    """

    description = "joint steps on a trait's slopes and its latent values"

    def __init__(self, cells: LatentCells, traits: Traits, prior: GWishartPrior) -> None:
        super().__init__(cells, traits, prior)

    def propose(self, rng: np.random.Generator) -> float:
        old, graph, j = self.prior.precision.value, self.prior.graph.value, self.column
        if not len(neighbours := np.flatnonzero(graph[j])):
            return -math.inf
        k, (scatter, n_rows, _) = neighbours[pick(rng, len(neighbours))], self.normal.scatter.value
        slope = _step(rng) * math.sqrt(n_rows / (scatter[k, k] * old[j, j]))
        row, before = old[j].copy(), self.normal.value
        row[k] -= slope * old[j, j]
        change = (np.outer(row, row) - np.outer(old[j], old[j])) / old[j, j]
        self.prior.precision.value = old + change * (graph | np.eye(len(old), dtype=bool))
        self._add_multiple(slope, k)
        return self.normal.value - before


class CellCoefficients(_TakingCells):
    """Adds a normal step to one of a trait's coefficients, and its effect to the latent values.

    Target: the joint posterior. The step is symmetric and leaves the changes and residuals as they
    are, so the ratio is that of the cells' density and of the coefficients' prior.

    Args:
        cells: The term whose latent values follow.
        traits: The Brownian likelihood, or the `LatentTraits`, that has its `values` as data.
        prior: The prior of the coefficients.
    """

    description = "joint steps on a trait's coefficients and its latent values"

    def __init__(self, cells: LatentCells, traits: Traits, prior: RegressionPrior) -> None:
        require_in_mean(prior, traits)
        self.regression = prior.regression
        super().__init__(cells, traits, prior.regression.coefficients)

    def propose(self, rng: np.random.Generator) -> float:
        regression, coefficients = self.regression, self.regression.coefficients.value.copy()
        k, step = pick(rng, len(coefficients)), _step(rng) / _LARGEST_STEP
        coefficients[k, self.column] += step
        regression.coefficients.value = coefficients
        within = 0.0 if regression.within is None else regression.within[:, k]
        self._add_to_tips(step * regression.design[:, k], step * within)
        return 0.0
