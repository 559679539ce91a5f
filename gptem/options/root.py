"""A root whose prior does not lean on K, for models with a residual and a learned D.

N(0, K⁻¹/τ₀) counts the root as one more observation of K. That rewards an evolved variance near 0,
which a learned D allows and a residual makes up for, so heritabilities would come out far too low.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gptem.arrays import Array, Floats
from gptem.components import Component, Quantity
from gptem.components.tips import Tips
from gptem.components.units import Units
from gptem.data import Dataset
from gptem.data.observations import Observations
from gptem.likelihoods import Regression
from gptem.parameters import RealArray
from gptem.settings import Settings

PRIOR_VARIANCE = 100.0
"""Of a root's value or a coefficient, for a standardized trait."""


def standard_scale(data: Observations, settings: Settings) -> tuple[Floats, Floats]:
    """What standardizing would still subtract from each trait, and what it would divide by."""
    is_raw = data.has_scale & (not settings.standardize)
    centre, scale = np.zeros(len(is_raw)), np.ones(len(is_raw))
    if is_raw.any():
        raw = data.values[:, is_raw]
        centre[is_raw], scale[is_raw] = np.nanmean(raw, axis=0), np.nanstd(raw, axis=0, ddof=1)
    return centre, scale


def needs_independent_root(settings: Settings, tips: Tips) -> bool:
    is_learned = settings.rate == "estimate" and settings.scaled_priors == "none"
    return is_learned and tips.residual_precision is not None


def independent_root(name: str, data: Observations, settings: Settings) -> Regression:
    centre, scale = standard_scale(data, settings)
    ones, root = np.ones((len(data.taxa), 1)), RealArray(name, centre[None])
    return Regression(ones, root, PRIOR_VARIANCE * scale**2, independent=True, centre=centre)


def independent_prior_in_words(what: str) -> str:
    return (
        f"For each standardized trait, {what} had a normal prior with mean 0 and variance "
        f"{PRIOR_VARIANCE:g}, independent of K."
    )


def root_in_units(name: str, centre: Floats, units: Units, records: Array) -> Floats:
    return centre + units.scales(records) * records[name][:, 0]


class IndependentRoot(Component):
    """Samples the root of Brownian motion. Under a pull, the optimum takes its place."""

    comes_last = True

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        self.settings = settings
        return settings.process == "brownian" and settings.rate == "estimate"

    def tips(self, tips: Tips, data: Observations) -> Tips:
        self.centre, self.is_used = data.centre, needs_independent_root(self.settings, tips)
        return (
            tips.with_root(independent_root("root", data, self.settings)) if self.is_used else tips
        )

    def quantities(self, units: Units) -> Iterator[Quantity]:
        if self.is_used:
            compute = partial(root_in_units, "root", self.centre, units)
            yield Quantity("root", compute, "trait", reported=False)

    def methods(self) -> str:
        return independent_prior_in_words("the root") if self.is_used else ""
