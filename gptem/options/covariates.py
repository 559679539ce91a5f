"""Means that depend on other variables: `--covariates`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from gptem.arrays import Array, Floats
from gptem.components import Component, Quantity
from gptem.components.tips import Tips
from gptem.components.units import Units
from gptem.data import Dataset
from gptem.data.observations import Observations
from gptem.data.wording import listing
from gptem.likelihoods import Regression
from gptem.parameters import RealArray
from gptem.settings import Settings

_PRIOR_VARIANCE = 100.0


class CovariateEffects(Component):
    """The tips are ZB plus what has evolved, so that edges hold Z constant too.

    For a simulation, give it the `names` of the covariates to make up.
    """

    def __init__(self, names: Sequence[str] = ()) -> None:
        self.names = names

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        self.covariates = dataset.covariates
        self.names = self.covariates.names if self.covariates else self.names
        return bool(self.names)

    def simulate_columns(
        self, data: Observations, rng: np.random.Generator
    ) -> Mapping[str, Floats]:
        self.design = rng.standard_normal((len(data.taxa), len(self.names)))
        self.start = rng.standard_normal((len(self.names), len(data.traits)))
        return dict(zip(self.names, self.design.T, strict=True))

    def tips(self, tips: Tips, data: Observations) -> Tips:
        if self.covariates:
            self.design, self.scale = self.covariates.standardized(data.measured)
            self.start = np.zeros((len(self.names), len(data.traits)))
        coefficients = RealArray("coefficients", self.start)
        return tips.with_regression(Regression(self.design, coefficients, _PRIOR_VARIANCE))

    def quantities(self, units: Units) -> Iterator[Quantity]:
        note = "The change in a trait's mean for one unit of a covariate"
        if self.covariates and (baselines := listing(self.covariates.baselines)):
            note += f", or for a level against {baselines}"
        yield Quantity(
            "coefficients",
            partial(_in_units, units, self.scale),
            "trait",
            by=("covariate", self.names),
            column="mean",
            note=f"{note}.",
        )

    def methods(self) -> str:
        return (
            f"The traits' means were linear in {', '.join(self.names)}, with numeric "
            "covariates standardized. Each covariate's coefficients had a normal prior with mean 0 "
            f"and covariance {_PRIOR_VARIANCE:g} K⁻¹."
        )


def _in_units(units: Units, divisors: Floats, records: Array) -> Floats:
    return records["coefficients"].mT * (units.scales(records)[:, :, None] / divisors)
