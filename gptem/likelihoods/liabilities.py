"""Discrete traits as thresholds on liabilities that evolve with the other traits."""

import math

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.core import Constant, Node
from gptem.data.dataset import Dataset
from gptem.data.observations import Observations
from gptem.errors import InputError
from gptem.likelihoods.by_name import TaxonRows
from gptem.likelihoods.cells import CellLikelihood
from gptem.parameters.numeric import RealArray
from gptem.priors.distributions import Exponential
from gptem.priors.scalar import ScalarPrior


class Liabilities(CellLikelihood):
    """The likelihood of discrete traits, whose states are set by unobserved continuous values.

    Those values, the liabilities, evolve with the other traits, and thresholds cut them into states
    (Felsenstein 2012). The likelihood is 1 if they give every observed state, and otherwise 0. An
    uncertain cell allows any of the states that it lists.

    Give `values` to a Brownian likelihood as its data, and put `terms` in the model beside it.

    Args:
        data: A `Dataset`, which is taken without standardizing, or an analysis's `data`.
        table: A node to fill the liabilities into, in place of the values of `data`.

    Attributes:
        cells: The parameter that holds the liabilities of the observed states, row by row.
        gaps: The distances from each threshold of the ordinal traits to the next, if any.
        values: A node that holds the data, with the liabilities filled in.
        terms: This term, and the prior of the gaps if there are any.
    """

    gap_prior = Exponential(1.0)

    def __init__(self, data: Dataset | Observations, table: Node[Floats] | None = None) -> None:
        self.data = data = Observations.of(data, False) if isinstance(data, Dataset) else data
        if not data.discrete:
            raise InputError("The data have no discrete trait. Name some with binary= or the like.")
        ends = np.cumsum([trait.n_gaps for trait in data.discrete]).tolist()
        self._spans = {
            trait.name: (trait, data.columns_of(trait.name), slice(end - trait.n_gaps, end))
            for trait, end in zip(data.discrete, ends, strict=True)
        }
        # As the kernels take them: a row for each liability.
        self._layout = np.array(
            [
                [j, own.start, own.stop, gaps.start, gaps.stop]
                for _, own, gaps in self._spans.values()
                for j in range(own.start, own.stop)
            ]
        )
        self.gaps: Node[Floats] = Constant(np.empty(0), "threshold_gaps")
        if ends[-1]:
            self.gaps = RealArray("threshold_gaps", np.ones(ends[-1]))
        table, columns = table or TaxonRows(data.values, data.taxa), self._layout[:, 0].tolist()
        super().__init__(table, columns, self.gaps, parameter="liabilities", name="states")
        if ends[-1]:
            self.terms.append(ScalarPrior(self.gaps, self.gap_prior))
        self._observed = self.states_of(table.value)
        self._sizes = [len(trait.liabilities) for trait in data.discrete]
        self._sets = np.where(
            self._observed < 0, 0, [data.possible_states(t.name) for t in data.discrete]
        )
        self._states, self._possible = (
            x.repeat(self._sizes, axis=0) for x in (self._observed, self._sets)
        )
        self._is_uncertain = bool(self._sets.any())

    def log_density(self) -> float:
        states = self.states_of(self.values.value)
        fits = states == self._observed
        if self._is_uncertain:
            fits |= (self._sets >> states.clip(0)) & 1 == 1
        return 0.0 if fits.all() else -math.inf

    def _current_states(self) -> Ints:
        """For each liability and row, the state that the row has now, though it be uncertain."""
        if not self._is_uncertain:
            return self._states
        return self.states_of(self.values.value).repeat(self._sizes, axis=0)

    def states_of(self, values: Floats) -> Ints:
        """Return the state that the liabilities in the table `values` give, by trait and row."""
        gaps = self.gaps.value
        return np.array([t.codes(values[:, own], gaps[k]) for t, own, k in self._spans.values()])

    def gaps_of(self, trait: str) -> slice:
        """Return the slice of `gaps` that belongs to the named `trait`."""
        return self._spans[trait][2]
