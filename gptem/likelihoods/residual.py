"""The residual between a tip's value and those of its individuals."""

from functools import partial

from gptem.arrays import Floats, Ints
from gptem.core import Computed, Node
from gptem.likelihoods.gaussian import GaussianLikelihood, Scatter


class ResidualLikelihood(GaussianLikelihood):
    """Each individual is N(its tip's value plus any `row_mean`, Γ⁻¹)."""

    def __init__(
        self,
        individuals: Node[Floats],
        tips: Node[Floats],
        row_taxon: Ints,
        precision: Node[Floats],
        row_mean: Node[Floats] | None = None,
    ) -> None:
        self._row_taxon, self._means = row_taxon, [tips, *filter(None, [row_mean])]
        compute = partial(_scatter, row_taxon)
        scatter = Computed(compute, individuals, *self._means, name="residual scatter")
        super().__init__(precision, scatter, name="residual", role="latent")

    def expected(self) -> Floats:
        """The individuals' values without their residuals."""
        return _expected(self._row_taxon, *(node.value for node in self._means))


def _expected(row_taxon: Ints, tips: Floats, row_mean: Floats | None = None) -> Floats:
    rows = tips.take(row_taxon, axis=0)
    return rows if row_mean is None else rows + row_mean


def _scatter(row_taxon: Ints, individuals: Floats, *means: Floats) -> Scatter:
    residuals = individuals - _expected(row_taxon, *means)
    return Scatter(residuals.T @ residuals, len(residuals))
