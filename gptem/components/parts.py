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
    """Terms, moves with their weights, extra values to record, and ways to scatter the start.

    A move of weight w runs about w times between two draws. A parameter that none of `moves`
    changes gets its moves from `default_moves`. Each function in `starts` assigns random starting
    values to some parameters, once for each chain. Each of `networks` gets its own table of edges,
    plots and part of the report. Parts add up with `+`.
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
