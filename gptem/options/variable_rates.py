"""A rate of evolution for each branch: `--branch-rates variable`."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from gptem.arrays import Floats
from gptem.components import BranchQuantity, Component, Parts
from gptem.components.process import TraitProcess
from gptem.components.units import Units
from gptem.core import Node
from gptem.data import Dataset
from gptem.data.tree_view import TreeView, sister_tips
from gptem.data.wording import listing
from gptem.parameters import BranchValues, Real
from gptem.priors import GammaAbove, InverseGammaRates, ScalarPrior
from gptem.settings import Settings

# The rates have collapsed if tied sisters have this many times lower ones than the others.
_FEWEST_PAIRS, _COLLAPSE = 3, 10.0
_NOTE = (
    "A fast branch counts for less in the correlations. It may be a real burst of change, a wrong "
    "value or too short a branch, so check it."
)


class VariableRates(Component):
    """Multiplies each branch's variance by r ~ InverseGamma(ν/2, ν/2). ν starts at `degrees`."""

    comes_last = True
    prior = GammaAbove(2.0, 10.0, low=1.0)

    def __init__(self, degrees: float = 5.0) -> None:
        self.degrees = Real("rate_df", degrees)

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        return settings.branch_rates == "variable"

    def random_rates(self, tree: Node[TreeView]) -> Node[Floats]:
        self.rates = BranchValues("trait_rates", tree)
        return self.rates

    def draw_random_rates(self, count: int, rng: np.random.Generator) -> Floats:
        return self.degrees.value / rng.chisquare(self.degrees.value, count)

    def log_density_of_rates(self, rates: Floats) -> Floats:
        half = self.degrees.value / 2
        return half * (np.log(half / rates) - 1 / rates) - np.log(rates) - math.lgamma(half)

    def quantities(self, units: Units) -> Iterator[BranchQuantity]:
        yield BranchQuantity("branch_rates", self.rates, column="rate", is_rate=True, note=_NOTE)

    def parts(self, process: TraitProcess) -> Parts:
        prior = InverseGammaRates(self.rates.parameter, self.degrees)
        hyperprior = ScalarPrior(self.degrees, self.prior)
        return Parts([prior, hyperprior], starts=[partial(_scatter, self.degrees)])

    def check_fit(self, process: TraitProcess, is_fitted: bool) -> Iterator[str]:
        """Exact ties make the likelihood of small rates all but unbounded."""
        if not is_fitted:
            return
        sisters, data = sister_tips(process.branches.value), process.data
        rates, rows = self.rates.value[sisters], data.first_rows[sisters]
        if found := [name for name, x in data.measurements().items() if _collapses(x[rows], rates)]:
            yield (
                f"The branches' rates have collapsed on ties in {listing(found)}: where relatives "
                "share a value exactly, nothing seems to evolve, and those branches then outweigh "
                "all others. Do not trust this run. If the tied value is a limit, use --floor or "
                "--ceiling; for a few distinct values, --ordinal. Blank any that were copied."
            )

    def methods(self) -> str:
        return (
            "Each branch had its own rate of evolution, shared by all traits, from an inverse "
            "gamma distribution with shape and scale ν/2. So its change was multivariate t with ν "
            f"degrees of freedom, where ν had the prior {self.prior}."
        )


def _collapses(values: Floats, rates: Floats) -> bool:
    """Both arrays have a column for each pair of sisters."""
    differences = np.abs(values[0] - values[1])
    tied, others = rates[:, differences == 0], rates[:, differences > 0]
    if min(tied.shape[1], others.shape[1]) < _FEWEST_PAIRS:
        return False
    return bool(np.median(others) > _COLLAPSE * np.median(tied))


def _scatter(degrees: Real, rng: np.random.Generator) -> None:
    degrees.value = float(np.exp(rng.uniform(1, 3)))
