"""Noise at the tips: `--residual`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gptem.arrays import Array, Floats
from gptem.components import Component, Parts, Quantity
from gptem.components.process import TraitProcess
from gptem.components.starts import rough_precision, scattered_start
from gptem.components.tips import Tips
from gptem.components.units import Units
from gptem.data import Dataset
from gptem.data.observations import Observations
from gptem.matrices import correlations, diagonals
from gptem.options.learned_rate import gwishart_terms
from gptem.priors import Gamma
from gptem.settings import Settings

_DELTA = 3.0
_FIELD = "residual_precision"
_HERITABILITY = (
    "Phylogenetic heritability is the share of a tip's variance about the root that comes from "
    "evolution on the tree. The rest is residual: measurement error and variation that is not "
    "inherited."
)


class Residual(Component):
    """Each row is its tip's value plus N(0, Γ⁻¹), where Γ is diagonal unless it is `full`."""

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        self.full, self.learned = settings.residual == "full", settings.rate == "estimate"
        return settings.residual != "none"

    def tips(self, tips: Tips, data: Observations) -> Tips:
        self.precision = rough_precision(_FIELD, data.values, share=0.25)
        return tips.with_residual(self.precision)

    def quantities(self, units: Units) -> Iterator[Quantity]:
        yield Quantity(
            "residual_correlation",
            _correlation,
            "pair",
            table="residual_correlations",
            column="correlation",
            reported=self.full,
        )
        yield Quantity(_FIELD, partial(units.of_precision, name=_FIELD), reported=False)
        yield Quantity(
            "heritability",
            partial(_heritability, units),
            "trait",
            note=_HERITABILITY,
            is_share=True,
        )

    def parts(self, process: TraitProcess) -> Parts:
        # On the empty graph, the G-Wishart is each trait's own one-trait Wishart prior.
        graph, rate = (
            np.full(self.precision.value.shape, self.full),
            "estimate" if self.learned else 1,
        )
        terms = gwishart_terms(self.precision, graph, _DELTA, rate, process.data)
        return Parts(terms, starts=[scattered_start(self.precision)])

    def methods(self) -> str:
        delta, p = _DELTA, len(self.precision.value)
        rate = "a diagonal rate matrix of its own" if self.learned else "rate matrix I"
        single = (
            f"Gamma(shape {delta / 2:g}, rate d / 2)" if self.learned else Gamma(delta / 2, 2.0)
        )
        prior = (
            f"a full precision matrix, which had a Wishart prior with {delta + p - 1:g} degrees "
            f"of freedom and {rate}"
            if self.full
            else f"a precision for each trait, which had the prior {single}"
            + f", where the d form {rate}" * bool(self.learned)
        )
        return (
            "Observations differed from the evolved values by a normal residual (Hassler et al. "
            f"2022) with {prior}."
        )


def _correlation(records: Array) -> Floats:
    return correlations(records[_FIELD])


def _heritability(units: Units, records: Array) -> Floats:
    evolved = units.evolved_variances(records)
    return evolved / (evolved + diagonals(np.linalg.inv(records[_FIELD])))
