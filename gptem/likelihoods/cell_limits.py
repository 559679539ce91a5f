"""What the cells of a table ask of their latent values, in the form that kernels integrate."""

from collections.abc import Sequence

import numpy as np

from gptem.arrays import Array, Floats, Ints
from gptem.data.details import codes_in
from gptem.data.discrete import DiscreteTrait
from gptem.kernels.cells.integration import OFFSETS, Limits
from gptem.likelihoods.cells import CellLikelihood, LatentCells
from gptem.likelihoods.liabilities import Liabilities

_LEAST_LOG_DENSITY = -1e100


class CellLimits:
    """The latent values of some `terms`, taxon by taxon. `table` holds their stand-ins.

    Attributes:
        rows, columns: Where those values lie in the table. A value that is known is not among them.
        curves: The log density of each cell that has one, at `OFFSETS` from its stand-in.
    """

    def __init__(self, terms: Sequence[CellLikelihood], table: Floats) -> None:
        self._liabilities = next((term for term in terms if isinstance(term, Liabilities)), None)
        self._low, self._high = np.zeros((2, table.size))
        curve, curves = np.full(table.size, -1), [np.empty((0, len(OFFSETS)))]
        for term in (term for term in terms if isinstance(term, LatentCells)):
            self._low[term.places], self._high[term.places] = term.low[:, 0], term.high[:, 0]
            if term.has_density:
                curve[term.places] = sum(map(len, curves)) + np.arange(len(term.places))
                curves.append(_tabulated(term, table.take(term.places)))
        self._high[self._liabilities.places if self._liabilities else []] = np.inf
        places = np.flatnonzero(self._low < self._high)
        self.rows, self.columns = np.divmod(places, table.shape[1])
        self.curves, self._curve, self._peak = (
            np.concatenate(curves),
            curve[places],
            table.take(places),
        )
        self._low, self._high = self._low[places], self._high[places]
        self._choices = self._states_by_trait()

    def current(self) -> Limits:
        """The limits under the current thresholds."""
        shape = len(self.rows), max((states.shape[1] for *_, states in self._choices), default=1)
        low, high = (np.repeat(end[:, None], shape[1], axis=1) for end in (self._low, self._high))
        tie, (n_options, option) = np.zeros(shape, np.int64), np.zeros((2, shape[0]), np.int64)
        n_options[:] = 1
        if term := self._liabilities:
            codes = term.states_of(term.values.value)
            for now, (trait, own, states) in zip(codes, self._choices, strict=True):
                tables = _by_state(trait, term.gaps.value[term.gaps_of(trait.name)])
                for array, table in zip((low, high, tie), tables, strict=True):
                    array[own, : states.shape[1]] = table[states].transpose(0, 2, 1)
                n_options[own[:, 0]], n_options[own[:, 1:]] = np.sum(states >= 0, axis=1), 0
                option[own[:, 0]] = np.argmax(states == now[self.rows[own[:, 0]], None], axis=1)
        return Limits(low, high, tie, n_options, option, self._curve, self._peak)

    def _states_by_trait(self) -> list[tuple[DiscreteTrait, Ints, Ints]]:
        """Each discrete trait, the places of each cell's values, and its states, padded with −1."""
        if (term := self._liabilities) is None:
            return []
        found, data = [], term.data
        for trait in data.discrete:
            columns = data.columns_by_trait[trait.name]
            own = np.flatnonzero(np.isin(self.columns, columns)).reshape(-1, len(columns))
            rows = self.rows[own[:, 0]]
            sets = zip(
                data.possible_states(trait.name)[rows], data.table[trait.name][rows], strict=True
            )
            listed = [codes_in(possible) or [int(code)] for possible, code in sets]
            width = max(map(len, listed))
            states = np.array([each + [-1] * (width - len(each)) for each in listed])
            found.append((trait, own, states))
        return found


def _tabulated(term: LatentCells, peaks: Floats) -> Floats:
    with np.errstate(over="ignore"):
        curves = np.column_stack(
            [term.log_densities(peaks[:, None] + offset) for offset in OFFSETS]
        )
    return np.maximum(curves, _LEAST_LOG_DENSITY)


def _by_state(trait: DiscreteTrait, gaps: Floats) -> tuple[Array, Array, Array]:
    """The `low`, `high` and `tie` of each liability of a trait, with a row for each state."""
    if trait.kind != "nominal":
        ends = np.array([-np.inf, 0.0, *np.cumsum(gaps), np.inf])[:, None]
        return ends[:-1], ends[1:], np.zeros((len(trait.states), 1), np.int64)
    column = np.arange(len(trait.liabilities))
    winner = np.arange(-1, len(column))[:, None]  # the baseline has none
    low = np.where(column == winner, 0.0, -np.inf)
    high = np.where(winner < 0, 0.0, np.full(low.shape, np.inf))
    tie = np.select([winner < 0, column == winner], [0, column], np.minimum(winner - column, 0))
    return low, high, tie
