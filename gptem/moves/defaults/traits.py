"""The terms that describe one table of traits, and what they mean for mixing."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, cast

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.core import MetropolisMove, Model, Node, Parameter, Term
from gptem.core.term import has_density
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.cells import CellLikelihood
from gptem.likelihoods.gaussian import GaussianLikelihood
from gptem.likelihoods.grouped_brownian import GroupedBrownian, Motion
from gptem.likelihoods.latent import LatentTraits
from gptem.likelihoods.liabilities import Liabilities
from gptem.matrices import shared_rows
from gptem.moves.latent.cell_move import Traits
from gptem.moves.latent.collapsed import Collapsed
from gptem.moves.latent.with_cells import WithLatentCells, can_follow
from gptem.moves.precision.rescaling import RescalingPrecision

# Below this share of rows for some pair of traits, imputation alone mixes slowly.
_SPARSE_COVERAGE = 0.25
_MANY_ROWS = 500


@attrs.frozen(eq=False)
class TraitTerms:
    """A Brownian likelihood, with any unobserved values and latent `cells` behind its tips."""

    brownian: Motion
    latent: LatentTraits | None
    cells: Sequence[CellLikelihood]

    @classmethod
    def all_in(cls, model: Model) -> Iterator["TraitTerms"]:
        """Find the terms that belong with each Brownian likelihood of a model."""
        for term in model.terms:
            latent = term.augmentation if isinstance(term.augmentation, LatentTraits) else None
            if (brownian := _led_by(term, latent, model)) is not None:
                rows = latent.integrated.rows if latent else brownian.tips
                cells = [t for t in model.terms if isinstance(t, CellLikelihood) and t.fills(rows)]
                yield cls(brownian, latent, cells)

    @property
    def precisions(self) -> tuple[Node[Floats], ...]:
        """Each K, and then the precision of any residual."""
        return self.latent.integrated.precisions if self.latent else self.brownian.precisions

    @property
    def likelihood(self) -> Traits:
        """What the moves on cells and coefficients take."""
        return self.latent or cast(BrownianLikelihood, self.brownian)

    @property
    def has_groups(self) -> bool:
        return isinstance(self.brownian, GroupedBrownian)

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
        return parameter in (self.latent.integrated if self.latent else self.brownian).parameters  # type: ignore[union-attr]

    def rescaling(self, move: MetropolisMove) -> MetropolisMove:
        """Wrap a move so that K's scale keeps up with it, if it changes the branch lengths."""
        precisions, changes = self.brownian.precisions, set(move.parameters)
        stretches = not changes.isdisjoint(self.brownian.tree.parameters)
        if isinstance(self.brownian, GroupedBrownian):  # other joints would make other contrasts
            stretches &= changes.isdisjoint(self.brownian.tree.painting.parameters)
        free = [k for k in precisions if isinstance(k, Parameter) and k not in changes]
        if stretches and len(free) == len(precisions):
            return RescalingPrecision(move, free, self.brownian.scatter)
        return move

    def collapsed(self, move: MetropolisMove) -> MetropolisMove:
        """Wrap a move so that no unobserved value holds it back."""
        latent = self.latent
        if following := [term for term in self.cells if can_follow(term, move)]:
            move = WithLatentCells(move, self.likelihood, *following)
        return Collapsed(move, latent) if latent else move

    def has_gaps_at_tips(self) -> bool:
        """Whether some tip lacks a trait in all its rows."""
        if self.latent is None:
            return False
        data, counts = self.latent.integrated, np.zeros(self.brownian.tips.value.shape)
        np.add.at(counts, data.row_taxon, data.exact)
        return not counts.all()


def _led_by(term: Term, latent: LatentTraits | None, model: Model) -> Motion | None:
    """The density of the tips that `term` is, or is the first part of, if moves can build it in."""
    if isinstance(term, BrownianLikelihood):
        return term if has_density(term, BrownianLikelihood) else None
    if latent and isinstance(latent.brownian, GroupedBrownian):
        parts = latent.brownian.terms
        is_whole = all(t in model.terms and has_density(t, GaussianLikelihood) for t in parts)
        return latent.brownian if is_whole and term is parts[0] else None
    return None
