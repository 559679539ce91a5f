"""Traits whose values are states: `--binary`, `--ordinal` and `--nominal`."""

from collections.abc import Iterator
from functools import partial
from operator import itemgetter

import numpy as np

from gptem.arrays import Array, Floats
from gptem.components import Quantity, TraitKind
from gptem.components.process import TraitProcess
from gptem.components.units import Units
from gptem.core import Node
from gptem.data import Dataset
from gptem.data.cells import Cells
from gptem.data.discrete import DiscreteColumns
from gptem.data.observations import Observations
from gptem.data.wording import listing
from gptem.likelihoods import Liabilities
from gptem.options.state_changes import too_few_changes, too_many_changes
from gptem.settings import Settings, noise_options

_GAPS = "threshold_gaps"
_ON_BASELINE = ". Its links depend a little on that baseline; --nominal TRAIT=STATE chooses another"


class DiscreteTraits(DiscreteColumns, TraitKind):
    """Traits whose states come from liabilities, which evolve with the other traits."""

    latent_name, compound_name = "liability", "nominal"
    note = (
        "A discrete trait's correlations are those of its liability: an unobserved quantity that "
        "evolves like a continuous trait, and gives a higher state when it passes a threshold."
    )
    references = (
        "Cybis GB, Sinsheimer JS, Bedford T, Mather AE, Lemey P, Suchard MA (2015). Assessing "
        "phenotypic correlation through the multivariate phylogenetic latent liability model. "
        "The Annals of Applied Statistics 9: 969–991.",
        "Felsenstein J (2012). A comparative method for both discrete and continuous characters "
        "using the threshold model. The American Naturalist 179: 145–156.",
    )

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        self.settings = settings
        self.uncertain = {each.trait: each for each in dataset.details if each.trait in self.traits}
        return bool(self.traits)

    def latent_cells(self, data: Observations, table: Node[Floats]) -> Iterator[Liabilities]:
        self.liabilities = Liabilities(data, table)
        yield self.liabilities

    def predict(self, cells: Cells, latent: Floats, rng: np.random.Generator) -> Floats:
        gaps = self.liabilities.gaps.value[self.liabilities.gaps_of(cells.trait)]
        return self.by_name[cells.trait].codes(latent.reshape(len(latent), -1), gaps).astype(float)

    def simulate_cells(self, cells: Cells, latent: Floats, rng: np.random.Generator) -> Floats:
        """The thresholds make ordered states equally common, and give a baseline half the taxa."""
        trait, rows = self.by_name[cells.trait], latent.reshape(len(latent), -1)
        count = 2 + trait.n_gaps
        thresholds = np.quantile(rows.max(axis=1), np.arange(1, count) / count)
        return trait.codes(rows - thresholds[0], np.diff(thresholds)).astype(float)

    def describe(self, trait: str) -> str:
        vague = f"; {self.uncertain[trait].describe()}" if trait in self.uncertain else ""
        baseline = _ON_BASELINE * (self.by_name[trait].kind == "nominal")
        return self.by_name[trait].describe() + vague + baseline

    def quantities(self, units: Units) -> Iterator[Quantity]:
        """For each state from the third up, how far its threshold lies above the first."""
        liabilities = self.liabilities
        for name, trait in self.by_name.items():
            start, column = liabilities.gaps_of(name).start, liabilities.data.columns_of(name).start
            for k, state in enumerate(trait.states[2 : 2 + trait.n_gaps], 1):
                compute = partial(_threshold, units, column, slice(start, start + k))
                yield Quantity(f"threshold.{name}.{state}", compute)
        if liabilities.gaps.parameters:
            yield Quantity(_GAPS, itemgetter(_GAPS), reported=False)

    def check_fit(self, process: TraitProcess, is_fitted: bool) -> Iterator[str]:
        yield from too_few_changes(process)
        if is_fitted:
            yield from too_many_changes(process, noise_options(self.settings))

    def methods(self) -> str:
        return " ".join(self._sentences())

    def _sentences(self) -> Iterator[str]:
        traits = self.by_name.values()
        yield (
            "Discrete traits were the outcome of unobserved liabilities, which evolved with the "
            "other traits (Felsenstein 2012; Cybis et al. 2015). Liabilities were not "
            "standardized, and are reported in units of their standard deviation at the tips."
        )
        if binary := [f"{t.name} ({t.states[1]})" for t in traits if t.kind == "binary"]:
            yield f"A positive liability gave the state in brackets: {', '.join(binary)}."
        for trait in traits:
            if trait.kind == "ordinal":
                yield f"Rising thresholds divided {trait.name} into {', '.join(trait.states)}."
            elif trait.kind == "nominal":
                yield (
                    f"{trait.name} had a liability for each of {', '.join(trait.states[1:])}. The "
                    f"largest gave the state, which was {trait.states[0]} if all were negative."
                )
        if uncertain := listing(self.uncertain):
            yield f"Some cells of {uncertain} listed several states, and could have any of those."
        if any(trait.n_gaps for trait in traits):
            yield f"The gaps between thresholds had the prior {Liabilities.gap_prior}."


def _threshold(units: Units, column: int, gaps: slice, records: Array) -> Floats:
    return records[_GAPS][:, gaps].sum(axis=1) * units.scales(records)[:, column]
