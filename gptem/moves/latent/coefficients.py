"""Gibbs steps for the coefficients of a mean at the tips."""

import numpy as np

from gptem.arrays import frozen
from gptem.core import GibbsMove
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.kernels.numerics.random import new_stream
from gptem.kernels.traits.regression import draw_coefficients
from gptem.likelihoods.brownian import BrownianLikelihood, contrasts_on
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.regression import CoefficientPrior

_DESCRIPTION = "Gibbs draws of the coefficients of the traits' means"


def _require_in_mean(prior: CoefficientPrior, brownian: BrownianLikelihood) -> None:
    """Try other coefficients, and see that the mean changes as the regression says."""
    regression, mean = prior.regression, brownian.mean
    old, is_added = regression.coefficients.value, False
    if mean is not None and prior.precision is brownian.precision:
        before, step = mean.value, np.sqrt(np.arange(2.0, old.size + 2)).reshape(old.shape)
        regression.coefficients.value = old + step
        is_added = np.allclose(mean.value - before, regression.design @ step)
        regression.coefficients.value = old
    if not is_added:
        raise ModelError(
            f"{brownian.name!r} must share its precision with {prior.name!r}, and have the "
            "regression's mean() as its mean or as a summand of it."
        )


class CoefficientGibbs(GibbsMove):
    """Draws B given the tips' values. The mean of `brownian` must include ZB.

    Target: MatrixNormal(A⁻¹ZᵀΥ⁻¹X, A⁻¹, K⁻¹), where A = ZᵀΥ⁻¹Z + I / variance. No ratio: the draw
    is exact, from the contrasts of [Z X] (Grafen 1989).
    """

    description = _DESCRIPTION
    reversible = True

    def __init__(self, prior: CoefficientPrior, brownian: BrownianLikelihood) -> None:
        require_density(prior, CoefficientPrior)
        require_density(brownian, BrownianLikelihood)
        _require_in_mean(prior, brownian)
        self.regression, self.brownian = prior.regression, brownian
        super().__init__(self.regression.coefficients, accounts_for=(prior, brownian))

    def update(self, rng: np.random.Generator) -> None:
        brownian, regression = self.brownian, self.regression
        tips = brownian.centred.value + regression.design @ regression.coefficients.value
        columns = frozen(np.hstack([regression.design, tips]))
        contrasts = contrasts_on(brownian.tree.value, brownian.diffusion, columns)[0]
        regression.coefficients.value = draw_coefficients(
            new_stream(rng), contrasts.T @ contrasts, brownian.precision.value, regression.variance
        )


class IntegratedCoefficients(GibbsMove):
    """Draws B given the observed cells alone, and then the latent values.

    Where much is missing or noisy, imputed values pin B down far more than the data do.

    Target: their joint normal distribution. No ratio: the draw is exact. It takes one pass over
    the tree for each coefficient.
    """

    description = _DESCRIPTION
    reversible = True

    def __init__(self, prior: CoefficientPrior, latent: LatentTraits) -> None:
        require_density(prior, CoefficientPrior)
        _require_in_mean(prior, latent.brownian)
        self.regression, self.latent = prior.regression, latent
        coefficients = self.regression.coefficients
        super().__init__(
            coefficients,
            *latent.parameters,
            accounts_for=(prior, *latent.terms),
            name=f"IntegratedCoefficients({coefficients.name})",
        )

    def update(self, rng: np.random.Generator) -> None:
        data, regression = self.latent.integrated, self.regression
        design, old = regression.design[data.row_taxon], regression.coefficients.value
        units = np.eye(old.size).reshape(-1, *old.shape)
        information = np.array([(design.T @ data.scores(design @ unit)).ravel() for unit in units])
        information += np.kron(np.eye(len(old)), data.precision.value) / regression.variance
        pull = (design.T @ data.scores(data.centred.value + design @ old)).ravel()
        root = np.linalg.cholesky(information)
        new = np.linalg.solve(root.T, np.linalg.solve(root, pull) + rng.standard_normal(old.size))
        regression.coefficients.value = new.reshape(old.shape)
        self.latent.redraw(rng)
