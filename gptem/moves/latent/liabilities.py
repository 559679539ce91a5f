"""Moves on the liabilities of discrete traits, and on their thresholds."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.core import Computed, GibbsMove, Parameter, Term
from gptem.core.term import require_density
from gptem.errors import ModelError
from gptem.kernels.cells.liability_scales import draw_scales, stretch_states
from gptem.kernels.cells.one_trait import COLUMN, END_GAP, FIRST, FIRST_GAP, Leaves
from gptem.kernels.cells.subtree_shift import shift_subtrees
from gptem.kernels.numerics.random import new_stream
from gptem.likelihoods.branches import Branches, Diffusion, retention_of
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.liabilities import Liabilities
from gptem.likelihoods.regression import CoefficientPrior, Regression
from gptem.priors.gwishart import GWishartPrior

Traits = BrownianLikelihood | LatentTraits
"""The likelihood that has the `values` of some `Liabilities` as its data."""


class _LiabilityMove(GibbsMove):
    reversible = True

    def __init__(
        self,
        liabilities: Liabilities,
        traits: Traits,
        *others: Parameter[Floats],
        accounts_for: Iterable[Term] = (),
    ) -> None:
        self.liabilities = liabilities
        self.latent = latent = traits if isinstance(traits, LatentTraits) else None
        self.brownian = traits.brownian if isinstance(traits, LatentTraits) else traits
        require_density(liabilities, Liabilities)
        require_density(self.brownian, BrownianLikelihood)
        if (latent.integrated._values if latent else self.brownian.tips) is not liabilities.values:
            raise ModelError("The likelihood of the traits must have liabilities.values as data.")
        if latent and latent.integrated.standard_errors[:, liabilities.data.is_liability].any():
            raise ModelError("A liability has no unit, so it cannot have a standard error.")
        terms = latent.terms if latent else [self.brownian]
        super().__init__(
            liabilities.cells,
            *(latent.parameters if latent else ()),
            *others,
            accounts_for=(liabilities, *terms, *accounts_for),
            name=type(self).__name__,
        )


class _LineMove(_LiabilityMove):
    """Hands the leaves to a kernel that updates one liability after another."""

    def __init__(
        self,
        liabilities: Liabilities,
        traits: Traits,
        *others: Parameter[Floats],
        accounts_for: Iterable[Term] = (),
    ) -> None:
        super().__init__(liabilities, traits, *others, accounts_for=accounts_for)
        self._row_taxon = taxon = liabilities.data.row_taxon
        self._residual = self.latent.residual if self.latent else None
        self._layout, self._states = liabilities._layout, liabilities._states
        if not self._residual:  # all rows of a taxon are its tip
            self._states = np.maximum.reduceat(self._states, liabilities.data.first_rows, axis=1)
        rows = taxon if self._residual else taxon[:0]
        self._tree = Computed(_leaf_tree, self.brownian.tree, self.brownian.diffusion, rows)

    def _apply(self, kernel: Callable[..., None], rng: np.random.Generator) -> Floats:
        """Return the gaps as the kernel leaves them."""
        brownian, latent, liabilities = self.brownian, self.latent, self.liabilities
        tips, centred = brownian.tips.value, brownian.centred.value
        values = latent.parameters[-1].value if latent else tips
        residuals = values - tips[self._row_taxon] if self._residual else tips[:0]
        leaves = Leaves(
            *self._tree.value,
            values.T.copy(),
            centred.T.copy(),
            residuals.T.copy(),
            brownian.precision.value,
            (self._residual or brownian).precision.value,
        )
        gaps = liabilities.gaps.value.copy()
        kernel(new_stream(rng), leaves, self._layout, self._states, gaps)

        values = leaves.values.T.copy()
        if latent:
            latent.parameters[-1].value = values
        if latent and self._residual:
            latent.tips.value = tips + (leaves.evolved.T - centred)
        elif len(values) < len(self._row_taxon):
            values = values[self._row_taxon]
        liabilities.cells.value = values.take(liabilities._places)
        return gaps


def _leaf_tree(
    tree: Branches, diffusion: Diffusion, rows: Ints
) -> tuple[Ints, Floats, Floats, Ints, Ints]:
    """The tree with a further leaf below the tip of each of `rows`. Those come first."""
    n, retention = len(rows), retention_of(tree)
    return (
        np.concatenate([rows + n, np.where(tree.parent < 0, -1, tree.parent + n)]),
        np.concatenate([np.zeros(n), diffusion.variances(tree)]),
        np.concatenate([np.ones(n * bool(len(retention))), retention]),
        np.concatenate([np.arange(n), tree.order + n]),
        rows,
    )


class SubtreeShift(_LineMove):
    """Redraws the change of each liability along every branch, which shifts all the tips below.

    Updating one tip at a time would leave each clade pinned by its own members. A branch may move
    its clade as far as the states of all the clade's tips allow. That slack is found from the tips
    up, so a sweep takes O(N) for each liability.

    Target: the liabilities, given the other traits, K and the thresholds. No ratio: the inner nodes
    are drawn exactly, each change then has a truncated normal distribution (a generalized Gibbs
    step; Liu and Sabatti 2000), and the nodes are forgotten again.
    """

    description = "Gibbs shifts of the liabilities of whole subtrees"

    def __init__(self, liabilities: Liabilities, traits: Traits) -> None:
        super().__init__(liabilities, traits)

    def update(self, rng: np.random.Generator) -> None:
        self._apply(shift_subtrees, rng)


class ThresholdStretch(_LineMove):
    """Stretches the interval of one state by c, with the liabilities in it, and lifts those above.

    A threshold that is drawn between its neighbouring liabilities can move only by about 1/N.
    This move keeps every state as it is, whatever c.

    Target: the thresholds and liabilities, given the other traits and K. No ratio: c takes a slice
    step (Neal 2003) under the posterior times the Jacobian, which has a factor c for the gap and
    for each liability in it (Liu and Sabatti 2000).
    """

    description = "joint stretches of thresholds and liabilities (Liu and Sabatti 2000)"

    def __init__(self, liabilities: Liabilities, traits: Traits) -> None:
        if not isinstance(liabilities.gaps, Parameter):
            raise ModelError("ThresholdStretch needs an ordinal trait with three states or more.")
        self.gaps = liabilities.gaps
        super().__init__(liabilities, traits, self.gaps, accounts_for=liabilities.terms[1:])
        has_gaps = self._layout[:, END_GAP] > self._layout[:, FIRST_GAP]
        self._layout, self._states = self._layout[has_gaps], self._states[has_gaps]

    def update(self, rng: np.random.Generator) -> None:
        self.gaps.value = self._apply(stretch_states, rng)


class LiabilityScale(_LiabilityMove):
    """Divides a trait's liabilities and gaps by a, and multiplies its rows and columns of K by a.

    The states say nothing of a liability's scale, so without this move it would drift slowly.
    Give it the prior of K, that of a residual precision, and those of any coefficients, which are
    rescaled too. The liabilities may have no other mean.

    Target: the joint posterior. No ratio: with the Jacobian the likelihood stays as it is, and a
    takes a slice step (Neal 2003) under the priors (Liu and Wu 1999). For a binary trait and a
    diagonal D, that makes a² K_jj D_jj a χ²(δ + degree of j).
    """

    description = "rescaling of liabilities with their precisions (Liu and Wu 1999)"

    def __init__(
        self, liabilities: Liabilities, traits: Traits, *priors: GWishartPrior | CoefficientPrior
    ) -> None:
        self.priors = [prior for prior in priors if not isinstance(prior, CoefficientPrior)]
        self.regressions = [p.regression for p in priors if isinstance(p, CoefficientPrior)]
        super().__init__(
            liabilities,
            traits,
            *(prior.precision for prior in self.priors),
            *(regression.coefficients for regression in self.regressions),
            *liabilities.gaps.parameters,
            accounts_for=(*priors, *liabilities.terms[1:]),
        )
        for prior in self.priors:
            require_density(prior, GWishartPrior)
        needed = self.latent.integrated.precisions if self.latent else (self.brownian.precision,)
        if tuple(prior.precision for prior in self.priors) != needed:
            raise ModelError("Give the prior of K, then that of the residual precision if any.")
        if not has_scalable_mean(self.brownian, self.regressions):
            raise ModelError("LiabilityScale cannot rescale a mean that has no CoefficientPrior.")
        layout = liabilities._layout
        self._layout = layout[layout[:, COLUMN] == layout[:, FIRST]]
        self._deltas = np.array([prior.delta for prior in self.priors])
        self._cell_columns = liabilities._places % len(liabilities.data.traits)

    def update(self, rng: np.random.Generator) -> None:
        liabilities = self.liabilities
        precisions = np.array([prior.precision.value for prior in self.priors])
        rates, gaps = np.array([prior.rate for prior in self.priors]), liabilities.gaps.value.copy()
        scales = draw_scales(new_stream(rng), self._layout, gaps, self._deltas, rates, precisions)
        for prior, precision in zip(self.priors, precisions, strict=True):
            prior.precision.value = precision
        coefficients = (regression.coefficients for regression in self.regressions)
        for parameter in (*(self.latent.parameters if self.latent else ()), *coefficients):
            parameter.value = parameter.value / scales
        liabilities.cells.value = liabilities.cells.value / scales[self._cell_columns]
        for parameter in liabilities.gaps.parameters:
            parameter.value = gaps


def has_scalable_mean(brownian: BrownianLikelihood, regressions: Sequence[Regression]) -> bool:
    """Whether the tips' mean is the sum of these regressions, and nothing else."""
    mean, coefficients = brownian.mean, {regression.coefficients for regression in regressions}
    if np.any(brownian.diffusion.root_mean) or mean is None:
        return not (np.any(brownian.diffusion.root_mean) or regressions)
    total = sum(regression.design @ regression.coefficients.value for regression in regressions)
    return set(mean.parameters) == coefficients and np.allclose(mean.value, total)
