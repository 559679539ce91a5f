"""A model described twice: as a way to simulate, and as terms."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gptem.core import Model, Scheduler
from gptem.moves.defaults.choose import default_moves
from gptem.parameters.chronogram import Chronogram


class Problem(ABC):
    """A model that `validate` can test on, given both as a simulation and as terms.

    Subclass it, and keep it small, with little data. The simulation is the standard that terms and
    moves are held to, so write it without them.
    """

    @abstractmethod
    def draw_parameters(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """Draw a value for each parameter from the prior, using `rng`, and return them by name."""

    def draw_data(self, values: Mapping[str, Any], rng: np.random.Generator) -> Any:
        """Simulate data in any form, given the parameters' `values` and using `rng`.

        A model that has only priors needs no data.
        """
        return None

    @abstractmethod
    def build_model(self, data: Any) -> Model:
        """Return a new model for these `data`, with new parameters at any valid start."""

    def moves(self, model: Model) -> Scheduler:
        """Return the moves on `model` that `validate` tests if it is given none.

        They are those of `default_moves`, unless a subclass chooses others.
        """
        return default_moves(model)

    def statistics(self, model: Model) -> dict[str, ArrayLike]:
        """Return the numbers to watch in `model`, by name: each term and each parameter.

        Extend this with any function of the model's state in which a fault might show.
        """
        statistics: dict[str, ArrayLike] = {}
        for parameter in model.parameters:
            if isinstance(tree := parameter.value, Chronogram):
                statistics |= _whatever_the_numbering(parameter.name, tree)
            else:
                statistics |= parameter.to_arrays()
        return statistics | {f"the term {term.name!r}": term.value for term in model.terms}


def _whatever_the_numbering(name: str, tree: Chronogram) -> dict[str, ArrayLike]:
    """Statistics of a tree that do not depend on how its forks are numbered."""
    tips = slice(tree.n_tips)
    return {
        f"{name}.length": tree.total_length,
        f"{name}.sorted_heights": np.sort(tree.height[tree.n_tips :]),
        f"{name}.tip_branches": tree.length[tips],
        f"{name}.sister_tips": tree.parent[tips, None] == tree.parent[tips],
    }
