"""The likelihood of the traits, as the components have shaped it."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.components.parts import Start
from gptem.components.tips import Tips
from gptem.core import Likelihood, MetropolisMove, Node, Parameter
from gptem.data.observations import Observations
from gptem.likelihoods.branches import Branches, Diffusion
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.liabilities import Liabilities
from gptem.likelihoods.regression import CoefficientPrior
from gptem.matrices import diagonals, shared_rows
from gptem.moves.latent.collapsed import Collapsed
from gptem.moves.latent.with_liabilities import CarryingLiabilities
from gptem.moves.precision.rescaling import RescalingPrecision
from gptem.parameters.numeric import RealArray

# Below this share of rows for some pair of traits, imputation alone mixes slowly.
_SPARSE_COVERAGE = 0.25
_MANY_ROWS = 500


class TraitProcess:
    """Brownian motion on `branches`, seen through `tips`.

    Attributes:
        data: The observations.
        values: Theirs, less any copies that the likelihood must not count.
        liabilities: Those of the discrete traits, if there are any.
        precision: The parameter K.
        twins: Pairs of rows, of taxa that some given tree has at distance 0.
    """

    def __init__(
        self,
        data: Observations,
        values: Floats,
        branches: Node[Branches],
        tips: Tips,
        diffusion: Diffusion,
        twins: Sequence[tuple[int, int]],
    ) -> None:
        self.data, self.values, self.branches = data, values, branches
        self.tips, self.diffusion, self.twins = tips, diffusion, twins
        self.liabilities = Liabilities(attrs.evolve(data, values=values)) if data.discrete else None
        self._rows = self.liabilities.values if self.liabilities else values
        depth = 1.0 if diffusion.unit_depth else branches.value.mean_depth
        self.precision = rough_precision("precision", values, 1 / depth)

    @property
    def parameters(self) -> list[Parameter[Any]]:
        """Those that the likelihood of the observed cells depends on."""
        nodes: list[Node[Any]] = [self.precision, self.branches, *self.tips.nodes]
        nodes += [self.liabilities] if self.liabilities else []
        return list(dict.fromkeys(parameter for node in nodes for parameter in node.parameters))

    @property
    def current_values(self) -> Floats:
        """`values`, with the liabilities as they are now."""
        return self.liabilities.values.value if self.liabilities else self.values

    @property
    def is_noisy(self) -> bool:
        return self.tips.residual_precision is not None or bool(self.tips.standard_errors.any())

    @cached_property
    def latent(self) -> LatentTraits | None:
        """The unobserved values; None if the data are just the value of each tip."""
        one_row_each = len(self.values) == len(self.data.taxa)
        if one_row_each and not (self.is_noisy or np.isnan(self.values).any()):
            return None
        integrated = IntegratedBrownianLikelihood(
            self._rows,
            self.precision,
            self.branches,
            self.diffusion,
            residual_precision=self.tips.residual_precision,
            standard_errors=self.tips.standard_errors,
            row_taxon=self.data.row_taxon,
            mean=self.tips.mean,
        )
        return LatentTraits(integrated)

    @cached_property
    def brownian(self) -> BrownianLikelihood:
        """The density of the tips' values, which is conjugate to K."""
        if self.latent is not None:
            return self.latent.brownian
        return BrownianLikelihood(
            self._rows, self.precision, self.branches, self.diffusion, mean=self.tips.mean
        )

    @cached_property
    def coefficient_priors(self) -> list[CoefficientPrior]:
        return [CoefficientPrior(each, self.precision) for each in self.tips.regressions]

    @property
    def conjugate(self) -> list[GaussianLikelihood]:
        """All the terms that moves on K can build in, beside its prior."""
        return [self.brownian, *self.coefficient_priors]

    @cached_property
    def is_sparse(self) -> bool:
        """Whether imputed values carry so much information that they hold a chain back."""
        return bool(shared_rows(self.values).min() < _SPARSE_COVERAGE * len(self.values))

    @property
    def is_large(self) -> bool:
        """Whether passes over the tree take most of the time. With liabilities, their moves do."""
        return len(self.values) >= _MANY_ROWS and not self.liabilities

    @property
    def observed(self) -> Likelihood:
        """The density of the observed cells alone."""
        return self.brownian if self.latent is None else self.latent.integrated

    @property
    def terms(self) -> list[Likelihood]:
        return [self.brownian] if self.latent is None else self.latent.terms

    def collapsed(self, move: MetropolisMove, *, rescale: bool = True) -> MetropolisMove:
        """The move, freed from what would hold it back.

        The unobserved values, if any, are integrated out. If it changes the branch lengths, K
        keeps up with them unless `rescale` is false. Liabilities are taken along. The likelihood
        then sees a proposal before the priors do, so propose only values for which it is defined,
        as `Scale` does.
        """
        changes = set(move.parameters)
        if rescale and changes & set(self.branches.parameters) and self.precision not in changes:
            move = RescalingPrecision(move, self.precision, self.brownian.scatter)
        if self.liabilities:
            noise = self.tips.residual_precision
            move = CarryingLiabilities(move, self.liabilities, self.brownian, noise)
        return move if self.latent is None else Collapsed(move, self.latent)


def rough_precision(name: str, values: Floats, share: float) -> RealArray:
    """A diagonal precision matrix that explains this share of each trait's variance."""
    spread = np.nanvar(values, axis=0)
    return RealArray(name, np.diag(1 / share / np.where(spread == 0, 1.0, spread)))


def scattered_start(precision: Parameter[Floats]) -> Start:
    return partial(_scatter, precision, diagonals(precision.value))


def _scatter(precision: Parameter[Floats], diagonal: Floats, rng: np.random.Generator) -> None:
    precision.value = np.diag(diagonal * np.exp(rng.uniform(-1, 1, len(diagonal))))
