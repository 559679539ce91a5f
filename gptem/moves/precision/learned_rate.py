"""Moves on the diagonal D of a G-Wishart prior."""

import math
from collections.abc import Sequence

import numpy as np

from gptem.arrays import Floats
from gptem.core import GibbsMove
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.kernels.graphs.learned_rate import draw_diagonal
from gptem.kernels.numerics.random import new_stream
from gptem.kernels.traits.trait_variances import EVOLVED, NOISE, update_variances
from gptem.likelihoods.grouped_brownian import GroupedBrownian, stacked
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.regression import IndependentCoefficientPrior
from gptem.matrices import diagonals
from gptem.moves.latent.coefficients import is_in_mean
from gptem.moves.steps import pick
from gptem.priors.distributions import LogUniform
from gptem.priors.gwishart import LearnedRatePrior
from gptem.priors.scalar import ScalarPrior

# Of a step in the logarithm of a variance, whose posterior may be narrow or span many decades.
_SMALLEST_STEP, _LARGEST_STEP = 0.15, 8.0


class RateGibbs(GibbsMove):
    """Updates each d_j given K and the graph.

    Target: Gamma((δ + degree of j) / 2, rate K_jj / 2), within the bounds of the log-uniform
    `hyperprior`. No ratio: each is a slice step (Neal 2003), and they are independent.

    Args:
        prior: The prior of K, whose diagonal D moves.
        hyperprior: The prior of that diagonal, whose distribution is `LogUniform`.
    """

    description = "slice sampling of the prior's scales (Neal 2003)"
    reversible = True

    def __init__(self, prior: LearnedRatePrior, hyperprior: ScalarPrior) -> None:
        self.prior, self.bounds = prior, _bounds(prior, hyperprior)
        super().__init__(prior.diagonal, accounts_for=(prior, hyperprior))

    def update(self, rng: np.random.Generator) -> None:
        prior, diagonal = self.prior, self.prior.diagonal.value.copy()
        matrices = prior.graph.value, prior.precision.value
        draw_diagonal(new_stream(rng), *matrices, prior.delta, *self.bounds, diagonal)
        prior.diagonal.value = np.where(prior.learned, diagonal, prior.diagonal.value)


class VarianceScale(GibbsMove):
    """Multiplies one trait's variance, and its d_j, by c, with the latent values integrated out.

    A variance that the data cannot tell from 0 spans decades, along which it and d_j hold each
    other back: a funnel. Dividing row and column j of the matrix by √c while d_j grows by c runs
    straight along it.

    Target: the joint posterior. With the Jacobian both priors stay as they are, so the ratio is
    that of the likelihood of the observed cells (Liu and Sabatti 2000). The latent values are
    redrawn at the end.

    Args:
        prior: The prior of K, or of the residual precision.
        hyperprior: The prior of its diagonal D, whose distribution is `LogUniform`.
        latent: The unobserved values.
    """

    description = "joint rescaling of a variance and its prior"
    events = ("proposed", "accepted")
    reversible = True

    def __init__(
        self, prior: LearnedRatePrior, hyperprior: ScalarPrior, latent: LatentTraits
    ) -> None:
        self.prior, self.latent, self.bounds = prior, latent, _bounds(prior, hyperprior)
        super().__init__(
            prior.precision,
            prior.diagonal,
            *latent.parameters,
            accounts_for=(prior, hyperprior, *latent.terms),
            name=f"VarianceScale({prior.precision.name})",
        )

    def update(self, rng: np.random.Generator) -> None:
        current = self.latent.integrated.value
        for _ in range(self.prior.learned.sum()):
            current = self._try_one(current, rng)
        self.latent.redraw(rng)

    def _try_one(self, current: float, rng: np.random.Generator) -> float:
        """Return the log likelihood of the state that it leaves."""
        prior, (low, high) = self.prior, self.bounds
        precision, diagonal = prior.precision.value, prior.diagonal.value
        size = _SMALLEST_STEP * (_LARGEST_STEP / _SMALLEST_STEP) ** rng.random()
        factors, j = (
            np.ones(len(diagonal)),
            np.flatnonzero(prior.learned)[pick(rng, prior.learned.sum())],
        )
        factors[j] = math.exp(size * rng.standard_normal())
        self.counts[0] += 1
        if not low < diagonal[j] * factors[j] < high:
            return current
        prior.precision.value = precision / np.sqrt(np.outer(factors, factors))
        if (proposed := self.latent.integrated.value) - current > -rng.standard_exponential():
            prior.diagonal.value = diagonal * factors
            self.counts[1] += 1
            return proposed
        prior.precision.value = precision
        return current


class VarianceSweep(GibbsMove):
    """`VarianceScale` for K and a diagonal residual under Brownian motion, in O(Np²).

    It takes each trait in random order, and integrates out that trait's values alone. It redraws
    the noise variance, or rescales the evolved one, or exchanges the two: few taxa often cannot
    tell a trait that is all noise from one that has none.

    Target: the two variances, their d_j and the trait's values, given the other traits. Along the
    funnels the prior is log-uniform, so the ratio is that of the likelihood; where d_j is fixed,
    the prior's ratio joins it. The noise takes a slice step (Neal 2003). The values are then drawn
    exactly.

    Args:
        priors: The prior of K, or of each group's, which are rescaled together; and then that of
            the residual precision.
        hyperpriors: The priors of their diagonals D, whose distributions are `LogUniform`.
        latent: The unobserved values.
        root: If the root is a parameter, its prior. It is then integrated out and redrawn too.
    """

    description = "updates of each trait's variances, with its values integrated out"
    reversible = True

    def __init__(
        self,
        priors: Sequence[LearnedRatePrior],
        hyperpriors: Sequence[ScalarPrior],
        latent: LatentTraits,
        root: IndependentCoefficientPrior | None = None,
    ) -> None:
        if not self.suits(priors, latent):
            raise ModelError(
                "VarianceSweep needs the priors of K and of a diagonal residual, and no optimum."
            )
        if root and not is_root(root, latent):
            raise ModelError(f"{root.name!r} is not the prior of the root of these traits.")
        self.priors, self.latent, self.root = priors, latent, root
        self.bounds = np.array([_bounds(*pair) for pair in zip(priors, hyperpriors, strict=True)])
        super().__init__(
            *(parameter for prior in priors for parameter in (prior.precision, prior.diagonal)),
            *latent.parameters,
            *(root.parameters if root else ()),
            accounts_for=(*priors, *hyperpriors, *latent.terms, *filter(None, [root])),
            name="VarianceSweep",
        )

    @staticmethod
    def suits(priors: Sequence[LearnedRatePrior], latent: LatentTraits) -> bool:
        """Whether the residual is diagonal, both matrices have such a prior, and nothing pulls."""
        data = latent.integrated
        needed = [*data.evolved_precisions, data.residual_precision]
        if [prior.precision for prior in priors] != needed:
            return False
        graph = priors[-1].graph
        return not (graph.parameters or graph.value.any() or data.tree.value.is_pulled)

    def update(self, rng: np.random.Generator) -> None:
        data, motion = self.latent.integrated, self.latent.brownian
        tips, rows = self.latent.tables
        tree, precisions, stream = data.tree.value, stacked(motion.precisions), new_stream(rng)
        # With groups, the geometric mean of their variances stands for them all.
        evolved = diagonals(np.linalg.inv(precisions)).prod(axis=0) ** (1 / len(precisions))
        old = np.column_stack([evolved, 1 / self.priors[-1].precision.value.diagonal()])
        logs, centred = np.log(old), motion.centred.value.copy()
        centres, residuals = tips.value - centred, np.empty(data.values.shape)
        if isinstance(motion, GroupedBrownian):
            centred = motion.draw_nodes(stream)
        roots, root_variances = np.zeros((2, len(old)))
        if root := self.root:
            regression, root_variances = root.regression, root.variances
            roots = regression.coefficients.value[0] - regression.centre
            centres -= roots
        update_variances(
            stream,
            tree.parent,
            data.diffusion.variances(tree),
            tree.order,
            tree.groups,
            data.row_taxon,
            data.centred.value,
            data.standard_errors,
            self._log_priors(old),
            logs,
            precisions,
            centred,
            residuals,
            roots,
            root_variances,
        )
        if root:
            regression.coefficients.value = (roots + regression.centre)[None]
            centres += roots
        matrices = (*precisions, np.diag(np.exp(-logs[:, NOISE])))
        for (prior, k), matrix in zip(self._columns(), matrices, strict=True):
            diagonal = prior.diagonal.value
            rescaled = diagonal / old[:, k] * np.exp(logs[:, k])
            prior.precision.value = matrix
            prior.diagonal.value = np.where(prior.learned, rescaled, diagonal)
        tips.value = centred[: len(centres)] + centres
        if isinstance(motion, GroupedBrownian):
            motion.keep_joints(centred)
        assert self.latent.residual is not None
        rows.value = np.where(data.exact, data.values, self.latent.residual.expected() + residuals)

    def _columns(self) -> list[tuple[LearnedRatePrior, int]]:
        """Each prior, with the variance that it is about."""
        return [(prior, NOISE if prior is self.priors[-1] else EVOLVED) for prior in self.priors]

    def _log_priors(self, variances: Floats) -> Floats:
        """The priors of the log variances, as `update_variances` takes them."""
        table = np.tile([-np.inf, np.inf, 0.0, 0.0], (*variances.shape, 1))
        for (prior, k), bounds in zip(self._columns(), self.bounds, strict=True):
            diagonal, learned, own = prior.diagonal.value, prior.learned, table[:, k]
            low, high = np.log(bounds / (diagonal / variances[:, k])[:, None]).T
            np.maximum(own[:, 0], low, out=own[:, 0], where=learned)
            np.minimum(own[:, 1], high, out=own[:, 1], where=learned)
            if not learned.all():
                shape = (prior.delta + prior.graph.value.sum(axis=0)) / 2
                scale = diagonal * prior.precision.value.diagonal() * variances[:, k] / 2
                own[~learned, 2:] += np.column_stack([shape, scale])[~learned]
        return table


def is_root(prior: IndependentCoefficientPrior, latent: LatentTraits) -> bool:
    """Whether a regression adds one value to all tips, and what evolves starts from exactly 0."""
    design, diffusion = prior.regression.design, latent.integrated.diffusion
    is_shared = (
        design.shape[1] == 1 and bool(np.all(design == 1)) and prior.regression.within is None
    )
    return is_shared and diffusion.root_sample_size == math.inf and is_in_mean(prior, latent)


def _bounds(prior: LearnedRatePrior, hyperprior: ScalarPrior) -> tuple[float, float]:
    require_density(prior, LearnedRatePrior)
    require_density(hyperprior, ScalarPrior)
    law = hyperprior.distribution
    if hyperprior.parameter is not prior.diagonal or not isinstance(law, LogUniform):
        raise ModelError(f"This move needs a LogUniform prior on {prior.diagonal.name!r}.")
    return law.low, law.high
