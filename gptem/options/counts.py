"""Traits that were counted: `--counts` and `--proportion`."""

from collections.abc import Iterable

import numpy as np

from gptem.arrays import Array, Floats
from gptem.components import TraitKind
from gptem.data import Dataset
from gptem.data.cells import Cells
from gptem.data.details import COUNT, PROPORTION, CellDetails
from gptem.data.wording import excerpt
from gptem.kernels.cells.count_slices import fill_slices
from gptem.settings import Settings

_LARGEST_MEAN = 1e18  # numpy's Poisson generator takes little more


class _Counted(TraitKind):
    """Whole numbers, each with a size: an exposure, or a number of trials."""

    kind: str
    references = (
        "Hadfield JD, Nakagawa S (2010). General quantitative genetic methods for comparative "
        "biology: phylogenies, taxonomies and multi-trait models for continuous and categorical "
        "characters. Journal of Evolutionary Biology 23: 494–508.",
    )

    def __init__(self, details: Iterable[CellDetails]) -> None:
        self.details = {each.trait: each for each in details if each.kind == self.kind}
        super().__init__(*self.details)

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        return bool(self.traits)

    def slices(self, cells: Cells, latent: Floats, drops: Floats) -> tuple[Floats, Floats]:
        low, high = np.empty((2, len(latent)))
        fill_slices(cells.values, cells["size"], self.kind == PROPORTION, latent, drops, low, high)
        return low, high

    def _sizes(self, cells: Cells) -> Floats:
        """A gap without a size of its own is predicted for the usual one."""
        return np.where(np.isnan(cells["size"]), self._usual_size(cells.trait), cells["size"])

    def _usual_size(self, trait: str) -> float:
        return float(np.nanquantile(self.details[trait]["size"], 0.5, method="lower"))

    def _listed(self) -> str:
        return "; ".join(f"{trait}: {each.describe()}" for trait, each in self.details.items())


class Counts(_Counted):
    """A count is Poisson, with a mean of its exposure times exp(x), where x evolves."""

    kind, latent_name = COUNT, "log rate"
    note = (
        "A count is a Poisson draw about an expected number. Its correlations and coefficients are "
        "those of the logarithm of that number, for one unit of any exposure. Ancestors get the "
        "number itself."
    )

    def stand_ins(self, cells: Cells) -> Floats:
        return np.log((cells.values + 0.5) / cells["size"])

    def log_density(self, cells: Cells, latent: Floats) -> Floats:
        from scipy.special import gammaln

        log_means = latent + np.log(cells["size"])
        return cells.values * log_means - np.exp(log_means) - gammaln(cells.values + 1)

    def predict(self, cells: Cells, latent: Floats, rng: np.random.Generator) -> Array:
        means = self._sizes(cells) * self.at_ancestors(cells.trait, latent)
        return rng.poisson(np.minimum(means, _LARGEST_MEAN))

    def at_ancestors(self, trait: str, latent: Floats) -> Floats:
        return np.exp(np.minimum(latent, np.log(_LARGEST_MEAN)))

    def describe(self, trait: str) -> str:
        if not (source := excerpt(self.details[trait].source)):
            return "a count"
        usual = self._usual_size(trait)
        return f"a count for each unit of {source}; a gap without that is predicted for {usual:g}"

    def methods(self) -> str:
        return (
            f"Counts ({self._listed()}) were Poisson, with a mean of the exposure, or 1, times a "
            "rate whose logarithm evolved with the other traits (Hadfield and Nakagawa 2010)."
        )


class Proportions(_Counted):
    """The cases among some trials are binomial, with log odds that evolve."""

    kind, latent_name = PROPORTION, "log odds"
    note = (
        "Cases are a binomial draw from their trials. Their correlations and coefficients are "
        "those of the log odds of a case. Ancestors get the probability of one."
    )

    def stand_ins(self, cells: Cells) -> Floats:
        return np.log((cells.values + 0.5) / (cells["size"] - cells.values + 0.5))

    def log_density(self, cells: Cells, latent: Floats) -> Floats:
        from scipy.special import betaln

        cases, trials = cells.values, cells["size"]
        log_ways = -np.log1p(trials) - betaln(cases + 1, trials - cases + 1)
        return log_ways + cases * latent - trials * np.logaddexp(0.0, latent)

    def predict(self, cells: Cells, latent: Floats, rng: np.random.Generator) -> Array:
        return rng.binomial(
            self._sizes(cells).astype(np.int64), self.at_ancestors(cells.trait, latent)
        )

    def at_ancestors(self, trait: str, latent: Floats) -> Floats:
        return 0.5 + 0.5 * np.tanh(latent / 2)

    def describe(self, trait: str) -> str:
        usual = self._usual_size(trait)
        return f"{self.details[trait].describe()}; a gap without that is predicted out of {usual:g}"

    def methods(self) -> str:
        return (
            f"Proportions ({self._listed()}) were binomial, with log odds that evolved with the "
            "other traits (Hadfield and Nakagawa 2010)."
        )
