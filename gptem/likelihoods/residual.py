"""The residual between a tip's value and those of its individuals."""

from gptem.arrays import Floats, Ints
from gptem.core import Derived, Node
from gptem.likelihoods.gaussian import GaussianLikelihood, Scatter


class _ResidualScatter(Derived[Scatter]):
    def __init__(self, individuals: Node[Floats], tips: Node[Floats], row_taxon: Ints) -> None:
        super().__init__(individuals, tips, name="residual scatter")
        self.individuals, self.tips, self.row_taxon = individuals, tips, row_taxon

    def compute(self) -> Scatter:
        residuals = self.individuals.value - self.tips.value.take(self.row_taxon, axis=0)
        return Scatter(residuals.T @ residuals, len(residuals))


class ResidualLikelihood(GaussianLikelihood):
    """Each individual is N(its tip's value, Γ⁻¹)."""

    def __init__(
        self,
        individuals: Node[Floats],
        tips: Node[Floats],
        row_taxon: Ints,
        precision: Node[Floats],
    ) -> None:
        scatter = _ResidualScatter(individuals, tips, row_taxon)
        super().__init__(precision, scatter, name="residual", role="latent")
