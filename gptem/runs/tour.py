"""Giving a parameter each of some values in turn, to average the posteriors given each."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from gptem.core import Chain, Parameter
from gptem.settings import Schedule

SETTLING_DRAWS, KEPT_DRAWS = 30, 10
"""A visit to one value discards so many draws, and then keeps so many."""

_FEWEST_ROUNDS = 2  # a second visit tells a value's own effect from Monte Carlo error


@attrs.frozen
class Tour:
    """The chains share out the `values` of a parameter, in rounds that are shuffled anew.

    The data have no say in which value comes next, so this is no Markov chain on the parameter: it
    is a cut of the model (Plummer 2015). Each visit has a short warm-up of its own, which is an
    approximation if the chain needs longer to forget the value before.

    Attributes:
        adapt: Each of these redraws something that must fit the new value at once.
    """

    parameter: Parameter[Any]
    values: Sequence[Any]
    adapt: Sequence[Callable[[np.random.Generator], None]] = ()

    def before_draw(
        self, chain: Chain, schedule: Schedule, index: int, draw: int, steps: int
    ) -> None:
        """If chain `index` has ended a visit, take it to the next value and let it settle."""
        visit, drawn = divmod(draw, KEPT_DRAWS)
        if drawn:
            return
        round_, place = divmod(visit * schedule.chains + index, len(self.values))
        seed = np.random.SeedSequence(schedule.seed, spawn_key=(schedule.chains, round_))
        order = np.random.default_rng(seed).permutation(len(self.values))
        self.parameter.value = self.values[order[place]]
        for redraw in self.adapt:
            redraw(chain.rng)
        chain.advance(SETTLING_DRAWS * steps)

    def first_look(self, chains: int, least: int) -> int:
        """The draws a chain, `least` or more, at which the second round or a later one ends."""
        n_values = len(self.values)
        rounds = max(_FEWEST_ROUNDS, -(-least * chains // (KEPT_DRAWS * n_values)))
        return KEPT_DRAWS * -(-rounds * n_values // chains)
