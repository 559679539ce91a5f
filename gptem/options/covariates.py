"""Means that depend on other variables: `--covariates`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from gptem.arrays import Array, Floats
from gptem.components import Component, Quantity
from gptem.components.tips import Tips
from gptem.components.units import Units
from gptem.data import Dataset
from gptem.data.covariates import power_of
from gptem.data.observations import Observations
from gptem.data.wording import listing
from gptem.errors import InputError, warn
from gptem.likelihoods import Regression
from gptem.options.root import PRIOR_VARIANCE, independent_prior_in_words, standard_scale
from gptem.parameters import RealArray
from gptem.settings import Settings


class CovariateEffects(Component):
    """The tips are ZB plus what has evolved, so that edges hold Z constant too.

    For a simulation, give it the `names` of the covariates to make up.
    """

    comes_last = True  # the prior depends on whether any component has added a residual

    def __init__(self, names: Sequence[str] = ()) -> None:
        self.names, self.has_groups = names, False

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        self.settings, self.covariates = settings, dataset.covariates
        self.has_groups = dataset.groups is not None
        self.names = self.covariates.names if self.covariates else self.names
        return bool(self.names)

    def simulate_columns(
        self, data: Observations, rng: np.random.Generator
    ) -> Mapping[str, Floats]:
        terms = list(map(power_of, self.names))
        names = dict.fromkeys(name for name, _ in terms)
        columns = dict(zip(names, rng.standard_normal((len(data.taxa), len(names))).T, strict=True))
        self.design = np.column_stack([columns[name] ** power for name, power in terms])
        self.start = rng.standard_normal((len(self.names), len(data.traits)))
        return columns

    def tips(self, tips: Tips, data: Observations) -> Tips:
        within, has_residual = None, tips.residual_precision is not None
        if covariates := self.covariates:
            self.design, self.scale = covariates.standardized(data.measured)
            self.start = np.zeros((len(self.names), len(data.traits)))
            if covariates.within is not None:
                within = data.with_blank_rows(covariates.within, 0.0) / self.scale
            if covariates.varying and not has_residual:
                raise InputError(
                    f"The rows of a taxon differ in {listing(covariates.varying)}, so they are "
                    "individuals. Add --residual diagonal."
                )
        # With groups there is no one K that the prior could scale with.
        is_scaled = not has_residual or self.settings.scaled_priors == "all"
        self.is_independent = self.has_groups or not is_scaled
        if has_residual and not self.is_independent:
            warn(
                "With --scaled-priors all, the coefficients count as evidence about the traits' "
                "covariance, which makes false edges. A run without that option would be better."
            )
        spread = standard_scale(data, self.settings)[1] if self.is_independent else 1.0
        regression = Regression(
            self.design,
            RealArray("coefficients", self.start),
            PRIOR_VARIANCE * spread**2,
            independent=self.is_independent,
            within=within,
        )
        return tips.with_regression(regression)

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
            note=" ".join([f"{note}.", *self._on_powers()]),
        )

    def methods(self) -> str:
        sentences = [
            f"The traits' means were linear in {', '.join(self.names)}, with numeric covariates "
            "standardized.",
            *self._on_powers(),
        ]
        if self.covariates and (varying := listing(self.covariates.varying)):
            sentences.append(f"Each individual had its own {varying}.")
        if self.is_independent:
            return " ".join([*sentences, independent_prior_in_words("each coefficient")])
        return (
            f"{' '.join(sentences)} Each covariate's coefficients had a normal prior with mean 0 "
            f"and covariance {PRIOR_VARIANCE:g} K⁻¹."
        )

    def _on_powers(self) -> list[str]:
        has_powers = any(power_of(name)[1] > 1 for name in self.names)
        return ["A power is that of the covariate's distance from its mean."] * has_powers


def _in_units(units: Units, divisors: Floats, records: Array) -> Floats:
    return records["coefficients"].mT * (units.scales(records)[:, :, None] / divisors)
