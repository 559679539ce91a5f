"""The bases of the moves on the latent values of cells, such as liabilities."""

from collections.abc import Iterable, Sequence

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.core import Computed, GibbsMove, Likelihood, Parameter, Term
from gptem.data.tree_view import TreeView
from gptem.errors import ModelError
from gptem.kernels.cells.one_trait import Leaves
from gptem.kernels.numerics.random import new_stream
from gptem.likelihoods.branches import Diffusion
from gptem.likelihoods.brownian import BrownianLikelihood
from gptem.likelihoods.cells import CellLikelihood
from gptem.likelihoods.grouped_brownian import GroupedBrownian, Motion, require_motion, stacked
from gptem.likelihoods.latent import LatentTraits

Traits = BrownianLikelihood | LatentTraits
"""The likelihood whose data are the `values` of a `CellLikelihood`."""


def parts_of(traits: Traits, *terms: CellLikelihood) -> tuple[Motion, LatentTraits | None]:
    """The density of the tips, and any unobserved values. They must have the `terms`' data."""
    latent = traits if isinstance(traits, LatentTraits) else None
    brownian = traits.brownian if isinstance(traits, LatentTraits) else traits
    require_motion(brownian)
    for term in terms:
        if not term.fills(latent.integrated.rows if latent else brownian.tips):
            raise ModelError(
                f"The likelihood of the traits must have the values of {term.name!r} as data."
            )
        if latent and latent.integrated.standard_errors[:, term.columns].any():
            raise ModelError(
                f"The cells of {term.name!r} are not measurements, so they cannot have a standard "
                "error."
            )
    return brownian, latent


def terms_of(traits: Traits) -> list[Likelihood]:
    """The terms of the model that stand for the density of the traits."""
    return traits.terms if isinstance(traits, LatentTraits) else [traits]


class CellMove(GibbsMove):
    """Changes the cells of some `terms`, and with them any unobserved values of `traits`."""

    reversible = True

    def __init__(
        self,
        terms: Sequence[CellLikelihood],
        traits: Traits,
        *others: Parameter[Floats],
        accounts_for: Iterable[Term] = (),
        name: str | None = None,
    ) -> None:
        self.terms, (self.brownian, self.latent) = terms, parts_of(traits, *terms)
        latent = self.latent
        super().__init__(
            *(term.cells for term in terms),
            *(latent.parameters if latent else ()),
            *others,
            accounts_for=(*terms, *terms_of(traits), *accounts_for),
            name=name or type(self).__name__,
        )


class OneTraitMove(CellMove):
    """Updates one column at a time given the others, as a scalar process on the tree.

    The leaves of that tree are the tips or, with a residual, the rows that hang from them.
    """

    def __init__(
        self,
        terms: Sequence[CellLikelihood],
        traits: Traits,
        *others: Parameter[Floats],
        accounts_for: Iterable[Term] = (),
        name: str | None = None,
    ) -> None:
        super().__init__(terms, traits, *others, accounts_for=accounts_for, name=name)
        latent, tree = self.latent, self.brownian.tree
        self._row_taxon = latent.integrated.row_taxon if latent else np.arange(tree.value.n_tips)
        self._residual = latent.residual if latent else None
        rows = self._row_taxon if self._residual else self._row_taxon[:0]
        self._tree = Computed(_leaf_tree, tree, self.brownian.diffusion, rows)
        leaf_of = np.arange(len(rows)) if self._residual else self._row_taxon
        self._leaf_of_row, self._n_leaves = leaf_of, len(rows) or tree.value.n_tips
        places = (np.divmod(term.places, self.brownian.tips.value.shape[1]) for term in terms)
        self._places_in_leaves = [column * self._n_leaves + leaf_of[row] for row, column in places]

    def _leaves(self, rng: np.random.Generator) -> Leaves:
        """Copies of the current values, for kernels to change."""
        brownian, tips = self.brownian, self.brownian.tips.value
        values = self.latent.tables[-1].value if self.latent else tips
        residuals = values - self._residual.expected() if self._residual else tips[:0]
        precisions, evolved = stacked(brownian.precisions), brownian.centred.value
        if isinstance(brownian, GroupedBrownian):
            evolved = brownian.draw_nodes(new_stream(rng))
        return Leaves(
            *self._tree.value,
            values.T.copy(),
            evolved.T.copy(),
            residuals.T.copy(),
            precisions,
            (self._residual.precision if self._residual else brownian.precisions[0]).value,
            brownian.tree.value.groups,
        )

    def _assign(self, leaves: Leaves) -> None:
        """Give the parameters the values of the changed `leaves`."""
        if latent := self.latent:
            evolved, old = leaves.evolved.T, self.brownian.centred.value
            if isinstance(self.brownian, GroupedBrownian):
                self.brownian.keep_joints(evolved)
            if self._residual:
                latent.tips.value = latent.tips.value + (evolved[: len(old)] - old)
            latent.tables[-1].value = leaves.values.T.copy()
        for term, places in zip(self.terms, self._places_in_leaves, strict=True):
            term.cells.value = leaves.values.take(places)


def _leaf_tree(
    tree: TreeView, diffusion: Diffusion, rows: Ints
) -> tuple[Ints, Floats, Floats, Ints, Ints]:
    """The tree with a further leaf below the tip of each of `rows`. Those come first."""
    n = len(rows)
    return (
        np.concatenate([rows + n, np.where(tree.parent < 0, -1, tree.parent + n)]),
        np.concatenate([np.zeros(n), diffusion.variances(tree)]),
        np.concatenate([np.ones(n * tree.is_pulled), tree.retention]),
        np.concatenate([np.arange(n), tree.order + n]),
        rows,
    )
