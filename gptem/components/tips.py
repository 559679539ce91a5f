"""What lies between evolution on the tree and the observations."""

from operator import itemgetter
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Bools, Floats, Ints
from gptem.core import Computed, Node
from gptem.core.node import as_node
from gptem.errors import ModelError
from gptem.likelihoods.regression import Regression


@attrs.frozen(eq=False)
class Tips:
    """An observation is what has evolved, plus a mean, a residual and an error of known size.

    All are on the model's scale, that of `Observations.values`.
    """

    standard_errors: Floats
    mean: Node[Floats] | None = None
    residual_precision: Node[Floats] | None = None
    regressions: tuple[Regression, ...] = ()
    """The parts of `mean` whose prior is conjugate."""
    inherited: tuple[Regression, ...] = ()
    """The regressions whose mean the ancestors have too."""

    def with_mean(self, mean: Node[Floats] | Floats) -> "Tips":
        """Add a mean, with a row for each taxon and a column for each trait."""
        node = as_node(mean, "mean")
        total = node if self.mean is None else Computed(np.add, self.mean, node, name="mean")
        return attrs.evolve(self, mean=total)

    def with_regression(self, regression: Regression, inherited: bool = False) -> "Tips":
        """Add the mean of a regression. Its coefficients get their prior and their Gibbs moves.

        An `inherited` mean is added to the ancestors' states too, so it must be the same for all.
        """
        if inherited and np.ptp(regression.design, axis=0).any():
            raise ModelError("An inherited mean needs a design whose rows are all the same.")
        return attrs.evolve(
            self.with_mean(regression.mean()),
            regressions=(*self.regressions, regression),
            inherited=(*self.inherited, *[regression] * inherited),
        )

    def with_errors(self, standard_errors: ArrayLike) -> "Tips":
        """Add independent normal errors, with a standard deviation for each observed cell."""
        if not np.all(np.greater_equal(standard_errors, 0)):
            raise ModelError("Standard errors must be numbers of 0 or more.")
        return attrs.evolve(self, standard_errors=np.hypot(self.standard_errors, standard_errors))

    def with_residual(self, precision: Node[Floats]) -> "Tips":
        """Add to each row a multivariate normal residual with this precision matrix."""
        if self.residual_precision is not None:
            raise ModelError("Two components add a residual. Keep one, or leave out --residual.")
        return attrs.evolve(self, residual_precision=precision)

    @property
    def nodes(self) -> list[Node[Any]]:
        return [node for node in (self.mean, self.residual_precision) if node is not None]

    @property
    def ancestral_mean(self) -> Floats | float:
        """The current sum of the inherited means, for each trait."""
        return sum(each.design[0] @ each.coefficients.value for each in self.inherited)


def of_taxa(tips: Tips, kept: Bools, row_taxon: Ints) -> Tips:
    """The part of `tips` that belongs to the `kept` taxa."""
    mean = tips.mean and Computed(itemgetter(kept), tips.mean, name="mean of measured taxa")
    regressions = tuple(attrs.evolve(r, design=r.design[kept]) for r in tips.regressions)
    errors = tips.standard_errors[kept[row_taxon]]
    return Tips(errors, mean, tips.residual_precision, regressions, tips.inherited)
