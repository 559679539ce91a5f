"""The density of each taxon's cells given all other taxa, at one draw."""

from collections.abc import Collection

import numpy as np

from gptem.arrays import Bools, Floats
from gptem.components.component import Component
from gptem.components.kind import TraitKind
from gptem.components.trait_model import TraitModel
from gptem.data.wording import listing
from gptem.kernels.numerics.random import new_stream
from gptem.kernels.traits.own_parts import LOG_RATES, integrate_own_parts
from gptem.likelihoods.cell_limits import CellLimits
from gptem.likelihoods.forecasts import Forecaster

_WIDEST_STEP, _STEP_IN_SDS = 0.6, 1.3


def obstacle_in(model: TraitModel) -> str:
    """Why this model's taxa cannot be scored; empty if they can."""
    if own := [type(each).__name__ for each in model.own if isinstance(each, TraitKind)]:
        return f"It has a kind of trait of your own, {listing(own)}."
    process = model.process
    has_repeats = len(process.data.values) > len(process.data.taxa)
    if has_repeats and process.cells and process.tips.residual_precision is None:
        return "The rows of a taxon share their latent values. Add a residual."
    return ""


class PointwiseDensity:
    """Follows the parameters of a `model`, in which `obstacle_in` finds nothing.

    A taxon's residual, its latent values and the rate of its own branch are integrated out.
    Densities are in the units of the table, before the logarithms of the `logged` traits.

    Attributes:
        is_scored: Whether each sampled taxon gets a density. Without noise, one that repeats
            another at distance 0 is forecast exactly, and gets none.
    """

    def __init__(self, model: TraitModel, logged: Collection[str]) -> None:
        self.process = process = model.process
        table = process.rows.value
        self._limits = limits = CellLimits(process.cells, process.data.values)
        self._forecaster = Forecaster(process._integrated, limits.rows, limits.columns)
        has_density = (
            (component, rates)
            for component, rates in model.random_rates
            if type(component).log_density_of_rates is not Component.log_density_of_rates
        )
        self._rates = next(has_density, None)

        data, is_measured = process.data, ~np.isnan(table)
        is_measured[limits.rows, limits.columns] = False
        is_logged = np.isin(data.owners, list(logged))
        stretch = np.log(data.scale) + is_logged * (data.centre + data.scale * table)
        self._log_units = np.bincount(data.row_taxon, stretch.sum(axis=1, where=is_measured))
        self.is_scored = self._without_copies(np.isnan(table) & ~data.missing)

    def log_densities(self, rng: np.random.Generator) -> Floats:
        """The log density of each sampled taxon, at the current values of the parameters."""
        constants, forecasts = self._forecaster.forecast(with_shares=bool(self._rates))
        limits, curves = self._limits.current(), self._limits.curves
        rest = integrate_own_parts(new_stream(rng), forecasts, limits, curves, *self._own_rates())
        return constants + rest - self._log_units

    def _own_rates(self) -> tuple[Floats, Floats, float]:
        """The tips' log rates, their log prior density at `LOG_RATES`, and a step to sum it by."""
        if self._rates is None:
            return np.empty(0), np.empty(0), 0.0
        component, rates = self._rates
        with np.errstate(divide="ignore"):
            log_prior = np.fmax(component.log_density_of_rates(np.exp(LOG_RATES)), -1e100)  # type: ignore[arg-type]
        log_prior += LOG_RATES
        variance = np.cov(LOG_RATES, aweights=np.exp(log_prior - log_prior.max()), ddof=0)
        sd = (1 / variance + len(self.process.data.traits) / 2) ** -0.5
        log_rates = np.log(rates.value[: len(self.is_scored)]).clip(*LOG_RATES[[1, -2]])
        return log_rates, log_prior, min(_WIDEST_STEP, _STEP_IN_SDS * float(sd))

    def _without_copies(self, is_copy: Bools) -> Bools:
        data = self.process.data
        is_scored = data.measured.copy()
        if is_copy.any():
            rows = [*np.flatnonzero(is_copy.any(axis=1)), *np.ravel(self.process.twins)]
            is_scored[data.row_taxon[np.array(rows, np.int64)]] = False
        return is_scored
