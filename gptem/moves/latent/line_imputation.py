"""A cheap partner of joint imputation."""

import numpy as np

from gptem.arrays import Array, Bools
from gptem.core import Derived, GibbsMove
from gptem.errors import ModelError
from gptem.kernels.numerics.random import new_stream
from gptem.kernels.traits.line_imputation import Plan, plan_passes, redraw_lines
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.latent import LatentTraits

# Traits that are missing this often when another is also move together with it.
_USUALLY = 0.75


class _TreePlan(Derived[Plan]):
    def __init__(self, brownian: BrownianLikelihood, free: Bools) -> None:
        super().__init__(brownian.tree)
        self.brownian, self.free = brownian, free

    def compute(self) -> Plan:
        tree = self.brownian.tree.value
        lengths = self.brownian.diffusion.variances(tree)
        return plan_passes(tree.parent, lengths, tree.order, self.free)


class LineImputation(GibbsMove):
    """Redraws the missing cells of one trait after another, over the whole tree, in O(Np²).

    Strongly correlated traits that are missing together would hold each other still. So for a set M
    of traits that usually are, the taxa that lack them all also move along K_MM⁻¹ e_j.

    Target: the missing cells given the data and K. No ratio: each step is an exact draw from a
    conditional (a generalized Gibbs step; Liu and Sabatti 2000), and their order is random.

    Args:
        latent: The `LatentTraits` that holds the missing cells. Its model must have no residual,
            standard errors, pull or groups.
    """

    description = "draws of the missing values of one trait at a time"
    reversible = True

    def __init__(self, latent: LatentTraits) -> None:
        data = latent.integrated
        if latent.residual is not None or data.standard_errors.any():
            raise ModelError("LineImputation needs exact observations. Use JointImputation.")
        if data.tree.value.is_pulled or not isinstance(latent.brownian, BrownianLikelihood):
            raise ModelError("LineImputation cannot take a pull or groups. Use JointImputation.")
        super().__init__(latent.tips, accounts_for=latent.terms, name="LineImputation")
        self.tips, self.brownian = latent.tips, latent.brownian
        missing: Bools = np.ones(latent.tips.value.shape, dtype=bool)
        np.logical_and.at(missing, data.row_taxon, ~data.exact)

        p = len(latent.brownian.precision.value)
        self._identity = np.eye(p)
        gappy = np.flatnonzero(missing.any(axis=0))
        lines = [(j, self._identity[j] > 0) for j in gappy]
        for j in gappy:
            together = missing[missing[:, j]].mean(axis=0) >= _USUALLY
            if together.sum() > 1:
                lines.append((j, together))
        if not lines:
            raise ModelError("LineImputation has nothing to do: no cell is missing.")
        self._targets = self._identity[[j for j, _ in lines], :, None]
        self._blocks = np.array([np.outer(traits, traits) for _, traits in lines])
        free = np.array([missing[:, traits].all(axis=1) for _, traits in lines])
        self._plan = _TreePlan(self.brownian, free)
        self._root_mean = np.zeros(p) + data.diffusion.root_mean

    def update(self, rng: np.random.Generator) -> None:
        precision, tree = self.brownian.precision.value, self.brownian.tree.value
        blocks = np.where(self._blocks, precision, self._identity)
        directions: Array = np.linalg.solve(blocks, self._targets)[..., 0]
        directions /= np.sqrt(np.sum(directions @ precision * directions, axis=1, keepdims=True))
        old, mean = self.tips.value, self.brownian.mean
        tips = old.copy() if mean is None else old - mean.value
        redraw_lines(
            new_stream(rng),
            tree.parent,
            tree.order,
            self._plan.value,
            directions,
            directions @ precision,
            self._root_mean,
            tips,
        )
        # Adding only the change leaves the observed cells as they were, to the bit.
        self.tips.value = tips if mean is None else old + (tips - (old - mean.value))
