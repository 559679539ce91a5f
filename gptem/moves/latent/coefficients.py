"""Gibbs steps for the coefficients of a mean at the tips."""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Floats, frozen
from gptem.core import GibbsMove
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.kernels.numerics.random import new_stream
from gptem.kernels.traits.regression import draw_coefficients
from gptem.likelihoods.brownian import BrownianLikelihood, contrasts_on
from gptem.likelihoods.grouped_brownian import split_by_group
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.regression import (
    CoefficientPrior,
    IndependentCoefficientPrior,
    Regression,
    RegressionPrior,
)
from gptem.moves.latent.cell_move import Traits, parts_of, terms_of

_DESCRIPTION = "Gibbs draws of the coefficients of the traits' means"


class _Evidence(NamedTuple):
    """Independent rows of `errors`, with this precision, which a step S in B cuts by design × S."""

    design: Floats
    errors: Floats
    precision: Floats


def is_in_mean(prior: RegressionPrior, traits: Traits) -> bool:
    """Try other coefficients, and see whether the means change as the regression says."""
    brownian, latent = parts_of(traits)
    regression, row_mean = prior.regression, latent.integrated.row_mean if latent else None
    means, designs = (brownian.mean, row_mean), (regression.design, regression.within)
    old, before = regression.coefficients.value, [mean.value if mean else 0.0 for mean in means]
    step = np.sqrt(np.arange(2.0, old.size + 2)).reshape(old.shape)
    regression.coefficients.value = old + step
    is_added = all(
        np.allclose((mean.value if mean else 0.0) - first, 0.0 if z is None else z @ step)
        for mean, first, z in zip(means, before, designs, strict=True)
    )
    regression.coefficients.value = old
    is_scaled = isinstance(prior, CoefficientPrior)
    return is_added and not (is_scaled and brownian.precisions != (prior.precision,))  # type: ignore[union-attr]


def require_in_mean(prior: RegressionPrior, traits: Traits) -> None:
    is_scaled = isinstance(prior, CoefficientPrior)
    require_density(prior, CoefficientPrior if is_scaled else IndependentCoefficientPrior)
    if not is_in_mean(prior, traits):
        raise ModelError(
            f"The likelihood must share its precision with {prior.name!r}, and have the "
            "regression's mean() as its mean or as a summand of it."
        )


def _draw_normal(information: Floats, pull: Floats, rng: np.random.Generator) -> Floats:
    """Draw x from the density exp(pull · x − ½ xᵀ information x)."""
    root = np.linalg.cholesky(information)
    return np.linalg.solve(root.T, np.linalg.solve(root, pull) + rng.standard_normal(len(pull)))


class CoefficientGibbs(GibbsMove):
    """Draws the coefficients B of a `Regression`, given the tips' values.

    Target: MatrixNormal(A⁻¹ZᵀΥ⁻¹X, A⁻¹, K⁻¹), where A = ZᵀΥ⁻¹Z + I / variance. No ratio: the draw
    is exact, from the contrasts of [Z X] (Grafen 1989).

    Args:
        prior: The prior of B, from `Regression.prior`. It must be the kind that scales with K⁻¹.
        brownian: The likelihood of the tips' values, whose mean must include the regression's ZB.
    """

    description = _DESCRIPTION
    reversible = True

    def __init__(self, prior: CoefficientPrior, brownian: BrownianLikelihood) -> None:
        require_density(prior, CoefficientPrior)
        require_in_mean(prior, brownian)
        self.regression, self.brownian = prior.regression, brownian
        super().__init__(self.regression.coefficients, accounts_for=(prior, brownian))

    def update(self, rng: np.random.Generator) -> None:
        brownian, regression = self.brownian, self.regression
        tips = brownian.centred.value + regression.design @ regression.coefficients.value
        columns = frozen(np.hstack([regression.design, tips]))
        contrasts, log_determinant, *_ = contrasts_on(
            brownian.tree.value, brownian.diffusion, columns
        )
        if log_determinant == math.inf:  # tips at distance 0 differ in Z, so their values fix B
            return
        regression.coefficients.value = draw_coefficients(
            new_stream(rng), contrasts.T @ contrasts, brownian.precision.value, regression.variance
        )


class InterwovenCoefficients(GibbsMove):
    """Draws the coefficients B of several regressions, given either the tips or what has evolved.

    The tips' values pin B down where little evolves, and what has evolved does so where there is
    little noise. A random choice between the two mixes well in both cases (Yu and Meng 2011). The
    second draw moves the tips with their means, and needs a residual.

    Target: B's normal distribution, given those values and the individuals'. No ratio: the draw is
    exact.

    Args:
        traits: The Brownian likelihood, or the `LatentTraits`, whose mean includes each ZB.
        priors: The prior of each regression's coefficients.
    """

    description = "interwoven Gibbs draws of the traits' means (Yu and Meng 2011)"
    reversible = True

    def __init__(self, traits: Traits, *priors: RegressionPrior) -> None:
        self.brownian, self.latent = parts_of(traits)
        latent = self.latent
        for prior in priors:
            require_in_mean(prior, traits)
        self.priors, regressions = priors, [prior.regression for prior in priors]
        self._coefficients = [each.coefficients for each in regressions]
        self._design = np.hstack([each.design for each in regressions])
        self._ends = np.cumsum([len(each.coefficients.value) for each in regressions])
        self._within = self._row_design = None
        if latent and latent.residual:
            self._row_design = np.hstack([_row_design(each, latent) for each in regressions])
            if any(each.within is not None for each in regressions):
                self._within = self._row_design - self._design[latent.integrated.row_taxon]
        super().__init__(
            *self._coefficients,
            *([latent.tips] if latent and latent.residual else []),
            accounts_for=(*priors, *terms_of(traits)),
            name="InterwovenCoefficients",
        )

    def update(self, rng: np.random.Generator) -> None:
        evidence = None if self._row_design is not None and rng.random() < 0.5 else self._on_tree()
        if evidence is not None:
            self._step([*evidence, *self._on_rows(self._within)], rng)
        elif self.latent and self._row_design is not None:
            step = self._step(self._on_rows(self._row_design), rng)
            self.latent.tips.value = self.latent.tips.value + self._design @ step

    def _on_tree(self) -> list[_Evidence] | None:
        """The contrasts of Z and of what has evolved; None if tips at distance 0 would fix B."""
        brownian, (n_tips, q) = self.brownian, self._design.shape
        tree, known = brownian.tree.value, brownian.known.value
        design = np.zeros((len(known), q)) * known[:, :1]  # NaN where a node is unknown
        design[:n_tips] = self._design
        contrasts, log_determinant, _, _, sources = contrasts_on(
            tree, brownian.diffusion, frozen(np.hstack([design, known]))
        )
        if log_determinant == math.inf:
            return None
        parts = split_by_group(contrasts, sources, tree, len(brownian.precisions))
        return [
            _Evidence(part[:, :q], part[:, q:], precision.value)
            for part, precision in zip(parts, brownian.precisions, strict=True)
        ]

    def _on_rows(self, design: Floats | None) -> list[_Evidence]:
        if design is None or not (self.latent and (residual := self.latent.residual)):
            return []
        errors = self.latent.tables[-1].value - residual.expected()
        return [_Evidence(design, errors, residual.precision.value)]

    def _step(self, evidence: list[_Evidence], rng: np.random.Generator) -> Floats:
        """Draw new coefficients, and return by how much they differ from the old ones."""
        q, p = self._design.shape[1], self.brownian.centred.value.shape[1]
        information, pull = np.zeros((q, p, q, p)), np.zeros((q, p))
        for design, errors, precision in evidence:
            information += (design.T @ design)[:, None, :, None] * precision[:, None]
            pull += design.T @ errors @ precision
        for prior, end in zip(self.priors, self._ends, strict=True):
            old, precision = prior.regression.coefficients.value, prior.row_precision()
            pull[end - len(old) : end] -= (old - prior.regression.centre) @ precision
            for k in range(end - len(old), end):
                information[k, :, k] += precision
        step = _draw_normal(information.reshape(q * p, -1), pull.ravel(), rng).reshape(q, p)
        for coefficients, end in zip(self._coefficients, self._ends, strict=True):
            coefficients.value = coefficients.value + step[end - len(coefficients.value) : end]
        return step


class IntegratedCoefficients(GibbsMove):
    """Draws a regression's coefficients B given the observed cells alone, then the latent values.

    Where much is missing or noisy, imputed values pin B down far more than the data do.

    Target: the joint normal distribution of B and the latent values. No ratio: the draw is exact.
    It takes one pass over the tree for each coefficient.

    Args:
        prior: The prior of B, from `Regression.prior`.
        latent: The `LatentTraits` whose mean includes the regression's ZB.
    """

    description = _DESCRIPTION
    reversible = True

    def __init__(self, prior: RegressionPrior, latent: LatentTraits) -> None:
        require_in_mean(prior, latent)
        self.prior, self.regression, self.latent = prior, prior.regression, latent
        coefficients = self.regression.coefficients
        super().__init__(
            coefficients,
            *latent.parameters,
            accounts_for=(prior, *latent.terms),
            name=f"IntegratedCoefficients({coefficients.name})",
        )

    def update(self, rng: np.random.Generator) -> None:
        data, regression = self.latent.integrated, self.regression
        design, old = _row_design(regression, self.latent), regression.coefficients.value
        units = np.eye(old.size).reshape(-1, *old.shape)
        information = np.array([(design.T @ data.scores(design @ unit)).ravel() for unit in units])
        precision = self.prior.row_precision()
        information += np.kron(np.eye(len(old)), precision)
        pull = design.T @ data.scores(data.centred.value + design @ old)
        pull += (np.zeros(len(precision)) + regression.centre) @ precision
        new = _draw_normal(information, pull.ravel(), rng)
        regression.coefficients.value = new.reshape(old.shape)
        self.latent.redraw(rng)


def _row_design(regression: Regression, latent: LatentTraits) -> Floats:
    """The predictors of each row of the table."""
    design = regression.design[latent.integrated.row_taxon]
    return design if regression.within is None else design + regression.within
