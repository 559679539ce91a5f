"""The terms that describe one table of traits, and what they mean for mixing."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.core import MetropolisMove, Model, Parameter
from gptem.core.term import has_density
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.cells import CellLikelihood
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.liabilities import Liabilities
from gptem.matrices import shared_rows
from gptem.moves.latent.collapsed import Collapsed
from gptem.moves.latent.with_cells import WithLatentCells, can_follow
from gptem.moves.precision.rescaling import RescalingPrecision

# Below this share of rows for some pair of traits, imputation alone mixes slowly.
_SPARSE_COVERAGE = 0.25
_MANY_ROWS = 500


@attrs.frozen(eq=False)
class TraitTerms:
    """A Brownian likelihood, with any unobserved values and latent `cells` behind its tips."""

    brownian: BrownianLikelihood
    latent: LatentTraits | None
    cells: Sequence[CellLikelihood]

    @classmethod
    def all_in(cls, model: Model) -> Iterator["TraitTerms"]:
        """Find the terms that belong with each Brownian likelihood of a model."""
        for term in model.terms:
            if isinstance(term, BrownianLikelihood) and has_density(term, BrownianLikelihood):
                latent = term.augmentation if isinstance(term.augmentation, LatentTraits) else None
                rows = latent.integrated.rows if latent else term.tips
                cells = [t for t in model.terms if isinstance(t, CellLikelihood) and t.fills(rows)]
                yield cls(term, latent, cells)

    @property
    def values(self) -> Floats:
        """The rows of the table, with NaN for its gaps."""
        return self.latent.integrated.values if self.latent else self.brownian.tips.value

    @property
    def liabilities(self) -> Liabilities | None:
        return next((term for term in self.cells if isinstance(term, Liabilities)), None)

    @property
    def is_complete(self) -> bool:
        """Whether the data are simply the value of each tip."""
        return not (self.latent or self.cells)

    @property
    def is_noisy(self) -> bool:
        latent = self.latent
        return bool(latent and (latent.residual or latent.integrated.standard_errors.any()))

    @cached_property
    def is_sparse(self) -> bool:
        """Whether imputed values carry so much information that they hold a chain back."""
        return bool(shared_rows(self.values).min() < _SPARSE_COVERAGE * len(self.values))

    @property
    def is_large(self) -> bool:
        """Whether passes over the tree take most of the time. With cells, their moves do."""
        return len(self.values) >= _MANY_ROWS and not self.cells

    def uses(self, parameter: Parameter[Any]) -> bool:
        """Whether the density of the rows depends on a parameter."""
        return parameter in (self.latent.integrated if self.latent else self.brownian).parameters

    def rescaling(self, move: MetropolisMove) -> MetropolisMove:
        """Wrap a move so that K's scale keeps up with it, if it changes the branch lengths."""
        precision, changes = self.brownian.precision, set(move.parameters)
        stretches = not changes.isdisjoint(self.brownian.tree.parameters)
        if stretches and isinstance(precision, Parameter) and precision not in changes:
            return RescalingPrecision(move, precision, self.brownian.scatter)
        return move

    def collapsed(self, move: MetropolisMove) -> MetropolisMove:
        """Wrap a move so that no unobserved value holds it back."""
        brownian, latent = self.brownian, self.latent
        if following := [term for term in self.cells if can_follow(term, move)]:
            move = WithLatentCells(move, latent or brownian, *following)
        return Collapsed(move, latent) if latent else move

    def has_gaps_at_tips(self) -> bool:
        """Whether some tip lacks a trait in all its rows."""
        if self.latent is None:
            return False
        data, counts = self.latent.integrated, np.zeros(self.brownian.tips.value.shape)
        np.add.at(counts, data.row_taxon, data.exact)
        return not counts.all()
