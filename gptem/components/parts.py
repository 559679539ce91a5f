"""A component's share of what is sampled."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from gptem.components.network import Network
from gptem.core import Move, Node, Term

Start = Callable[[np.random.Generator], None]


@attrs.define
class Parts:
    """What a component adds to the sampler, as `Component.parts` returns it.

    Parts add up with `+`.

    Args:
        terms: The priors, and any further likelihoods.
        moves: Pairs of a move and its weight. A move of weight w runs about w times between two
            draws. A parameter that none of them changes gets its moves from `default_moves`.
        recorded: Further nodes to keep the draws of.
        starts: Functions that are given a generator and assign random starting values to some
            parameters. Each is called once for each chain.
        networks: Further networks. Each gets its own table of edges, plots and part of the report.
    """

    terms: list[Term] = attrs.Factory(list)
    moves: list[tuple[Move, float]] = attrs.Factory(list)
    recorded: list[Node[Any]] = attrs.Factory(list)
    starts: list[Start] = attrs.Factory(list)
    networks: list[Network] = attrs.Factory(list)

    def __add__(self, other: "Parts") -> "Parts":
        return Parts(
            [*self.terms, *other.terms],
            [*self.moves, *other.moves],
            [*self.recorded, *other.recorded],
            [*self.starts, *other.starts],
            [*self.networks, *other.networks],
        )
