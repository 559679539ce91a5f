"""Data augmentation: the same model with its unobserved values as parameters."""

import math

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.core import Likelihood
from gptem.core.term import require_density
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.grouped_brownian import GroupedBrownian, Motion
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.likelihoods.painted_tree import PaintedTree
from gptem.likelihoods.residual import ResidualLikelihood
from gptem.parameters.numeric import RealArray


class LatentTraits:
    """A likelihood with gaps or noise, rewritten with the unobserved values as parameters.

    Given those values the table is complete, so the moves on graphs and precision matrices apply.
    Put `terms` in the model in place of `integrated`, and add a `JointImputation` move. The
    posterior of the other parameters stays the same.

    Args:
        integrated: The likelihood of the observed cells.
        prefix: A text that leads the names of the terms and parameters, which a model with several
            tables needs.

    Attributes:
        tips: The parameter with the value of every tip and trait.
        individuals: With a residual, the parameter with every row's value before measurement error.
        tables: A list of `tips` and any `individuals`.
        parameters: All latent values. On a `PaintedTree`, those at the nodes where the group
            changes come first, and `brownian` has a term for each group.
        terms: The terms to put in the model.
        brownian: The density of the tips' values, to give to the moves on K and the graph.
        residual: The density of the noise, to give to the moves on Γ; None without a residual.
    """

    def __init__(self, integrated: IntegratedBrownianLikelihood, *, prefix: str = "") -> None:
        require_density(integrated, IntegratedBrownianLikelihood)
        self.integrated = integrated
        rows, traits = np.nonzero(integrated.exact)
        self._exact_cells = integrated.row_taxon[rows] * integrated.exact.shape[1] + traits
        # Any valid values will do, since `start` or the first moves redraw them.
        joints, tips, individuals = self._draw(np.random.default_rng(0))
        self.tips = RealArray("tip_values", tips, recorded=False)
        self.brownian, self.parameters, self.terms = self._motion(joints)
        self.tables = [self.tips]
        self.individuals: RealArray | None = None
        self.residual: ResidualLikelihood | None = None
        source_row = integrated.row_taxon
        if integrated.residual_precision is not None:
            self.individuals = RealArray("individual_values", individuals, recorded=False)
            self.residual = ResidualLikelihood(
                self.individuals,
                self.tips,
                integrated.row_taxon,
                integrated.residual_precision,
                integrated.row_mean,
            )
            self.tables.append(self.individuals)
            self.terms.append(self.residual)
            source_row = np.arange(len(source_row))
        self.parameters += self.tables
        self.terms.append(_Measurements(self, source_row))
        for parameter in self.parameters:
            parameter.name = prefix + parameter.name
        for term in self.terms:
            term.name, term.augmentation = prefix + term.name, self
        self._placeholders = [parameter.value for parameter in self.parameters]

    def start(self, rng: np.random.Generator) -> None:
        """Draw a chain's first latent values with `rng`, unless some have been assigned already."""
        if all(p.value is old for p, old in zip(self.parameters, self._placeholders, strict=True)):
            self.redraw(rng)

    def redraw(self, rng: np.random.Generator) -> None:
        """Draw all latent values anew with `rng`, given the data and the other parameters."""
        joints, *tables = self._draw(rng)
        if isinstance(self.brownian, GroupedBrownian):
            self.brownian.joints.value = joints
        for parameter, values in zip(self.tables, tables, strict=False):
            parameter.value = values

    def _motion(self, joints: Floats) -> tuple[Motion, list[RealArray], list[Likelihood]]:
        """The density of the tips, the further latent values that it needs, and its terms."""
        data = self.integrated
        if not isinstance(data.tree, PaintedTree):
            term = BrownianLikelihood(
                self.tips, data.precision, data.tree, data.diffusion, mean=data.mean
            )
            return term, [], [term]
        parameter = RealArray("joint_values", joints, recorded=False)
        motion = GroupedBrownian(
            self.tips, parameter, data.evolved_precisions, data.tree, data.diffusion, data.mean
        )
        return motion, [parameter], [*motion.terms]

    def _draw(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """The values at any joints, at the tips and in the rows."""
        data = self.integrated
        tips, rows, forks = data.draw_with_nodes(rng)
        if data.residual_precision is None:
            tips.reshape(-1)[self._exact_cells] = data.values[data.exact]
        if isinstance(data.tree, PaintedTree):
            return forks[data.tree.segments.value.joints - len(tips)], tips, rows
        return forks[:0], tips, rows


class _Measurements(Likelihood):
    """Each observed cell is row `rows[k]` of the latent values: exactly, or with a known error."""

    def __init__(self, latent: LatentTraits, rows: Ints) -> None:
        self.latent, self.truth, self.rows = latent, latent.tables[-1], rows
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
