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
    """The parts of `mean` that are linear in some coefficients."""
    inherited: tuple[Regression, ...] = ()
    """The regressions whose mean the ancestors have too."""
    row_mean: Node[Floats] | None = None
    """What the regressions add to each row, where their predictors vary within a taxon."""
    has_root: bool = False
    """Whether a regression gives the root, which then has no prior that scales with K⁻¹."""

    def with_mean(self, mean: Node[Floats] | Floats) -> "Tips":
        """Add a mean, with a row for each taxon and a column for each trait."""
        return attrs.evolve(self, mean=_total(self.mean, as_node(mean, "mean"), "mean"))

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
            row_mean=_total(self.row_mean, regression.row_mean(), "row mean"),
        )

    def with_root(self, regression: Regression) -> "Tips":
        """Let the traits start from the mean of a regression, which is the same for all taxa."""
        return attrs.evolve(self.with_regression(regression, inherited=True), has_root=True)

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
        nodes = self.mean, self.row_mean, self.residual_precision
        return [node for node in nodes if node is not None]

    @property
    def ancestral_mean(self) -> Floats | float:
        """The current sum of the inherited means, for each trait."""
        return sum(each.design[0] @ each.coefficients.value for each in self.inherited)


def of_taxa(tips: Tips, kept: Bools, row_taxon: Ints) -> Tips:
    """The part of `tips` that belongs to the `kept` taxa."""
    rows = kept[row_taxon]
    return attrs.evolve(
        tips,
        standard_errors=tips.standard_errors[rows],
        mean=tips.mean and Computed(itemgetter(kept), tips.mean, name="mean of measured taxa"),
        row_mean=tips.row_mean and Computed(itemgetter(rows), tips.row_mean, name="their row mean"),
        regressions=tuple(
            attrs.evolve(
                r, design=r.design[kept], within=None if r.within is None else r.within[rows]
            )
            for r in tips.regressions
        ),
    )


def _total(old: Node[Floats] | None, new: Node[Floats] | None, name: str) -> Node[Floats] | None:
    return Computed(np.add, old, new, name=name) if old and new else old or new
