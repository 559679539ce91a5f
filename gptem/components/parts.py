"""A share of a standard model, as the builders in this package hand it over."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from gptem.core import Move, Node, Term


@attrs.define
class Parts:
    """Terms, moves with their weights, extra values to record, and ways to scatter the start.

    A move of weight w runs about w times between two draws. Each function in `starts` assigns
    random starting values to some parameters, once for each chain.
    """

    terms: list[Term] = attrs.Factory(list)
    moves: list[tuple[Move, float]] = attrs.Factory(list)
    recorded: list[Node[Any]] = attrs.Factory(list)
    starts: list[Callable[[np.random.Generator], None]] = attrs.Factory(list)
