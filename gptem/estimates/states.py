"""The probabilities of the states of traits whose cells are states."""

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.components.trait_model import TraitModel
from gptem.estimates.predictions import draws_of_rows, missing_rows, predict, traits_with_states
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

_MOST_DRAWS = 4_000


class StateTally:
    """Counts the states that each of `n` rows or nodes has had."""

    def __init__(self, model: TraitModel, n: int) -> None:
        self.traits = traits_with_states(model)
        self.counts = {trait.name: np.zeros((n, len(trait.states))) for trait in self.traits}

    def add(self, trait: str, places: Ints, codes: Floats) -> None:
        """Count one state at each of the places, except where its code is NaN."""
        is_known = ~np.isnan(codes)
        self.counts[trait][places[is_known], codes[is_known].astype(int)] += 1

    def probabilities(self) -> dict[str, Floats]:
        """For each trait, an array shaped (row or node, state). NaN where nothing was counted."""
        with np.errstate(invalid="ignore"):
            return {name: c / c.sum(axis=1, keepdims=True) for name, c in self.counts.items()}


def missing_states(run: StoredRun, model: TraitModel) -> Table | None:
    """A row for each state of each missing cell; None if no trait has states."""
    data, rng = model.data, np.random.default_rng(run.manifest["schedule"]["seed"])
    tally = StateTally(model, len(data.values))
    if not tally.traits:
        return None
    gaps = missing_rows(model, tally.counts)
    for values in draws_of_rows(run, model, _MOST_DRAWS, rng) if gaps else ():
        for trait, rows in gaps.items():
            tally.add(trait, rows, predict(model, trait, values[rows], rows, rng))
    probabilities, traits = tally.probabilities(), list(gaps)
    cells = sorted((row, k) for k, trait in enumerate(traits) for row in gaps[trait].tolist())
    found = [
        (data.taxa[data.row_taxon[row]], traits[k], state, probabilities[traits[k]][row, code])
        for row, k in cells
        for code, state in enumerate(data.states(traits[k]))
    ]
    names = ("taxon", "trait", "state", "probability")
    return Table(**{name: [row[k] for row in found] for k, name in enumerate(names)})
