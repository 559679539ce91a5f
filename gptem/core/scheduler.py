"""The weighted random scan."""

import math
from collections.abc import Iterable, Iterator
from numbers import Real

from gptem.core.move import Move
from gptem.core.text import format_table
from gptem.errors import ModelError


class Scheduler:
    """The moves of a chain. Each step picks one, with probability proportional to its weight.

    `scheduler["name"]` finds a move, and `scheduler.weights[move]` can be changed.

    Args:
        moves: The first moves, each with the weight 1. `add` takes other weights.
    """

    def __init__(self, *moves: Move) -> None:
        self.weights: dict[Move, float] = {}
        for move in moves:
            self.add(move)

    def add(self, move: Move, weight: float = 1.0) -> None:
        """Add a `move` with a positive `weight`. Adding it again adds to its weight."""
        if not isinstance(move, Move):
            raise ModelError(f"{move!r} is not a Move.")
        if not hasattr(move, "name"):
            raise ModelError(
                f"{type(move).__name__}.__init__ must call super().__init__(...) with the "
                "parameters that it changes."
            )
        if not (_is_weight(weight) and weight > 0):
            raise ModelError(f"The weight of {move.name!r} must be positive, not {weight!r}.")
        self.weights[move] = self.weights.get(move, 0.0) + weight

    def extend(self, weighted_moves: Iterable[tuple[Move, float]]) -> None:
        """Add several moves. `weighted_moves` has a pair of a move and its weight for each."""
        for move, weight in weighted_moves:
            self.add(move, weight)

    def remove(self, move: Move | str) -> None:
        """Take out a `move`, which may be given by its name."""
        del self.weights[self[move] if isinstance(move, str) else move]

    def check_weights(self) -> None:
        """Raise `ModelError` if a weight is negative or not a number. 0 turns a move off."""
        for move, weight in self.weights.items():
            if not _is_weight(weight):
                raise ModelError(
                    f"The weight of {move.name!r} is {weight!r}. Give it a positive number, or "
                    "remove the move."
                )

    @property
    def steps_per_draw(self) -> int:
        """The total weight, rounded. A move of weight w runs about w times between two draws."""
        return max(1, round(sum(self.weights.values())))

    def __iter__(self) -> Iterator[Move]:
        return iter(self.weights)

    def __getitem__(self, name: str) -> Move:
        matches = [move for move in self if move.name == name]
        if len(matches) != 1:
            names = ", ".join(move.name for move in self)
            raise KeyError(f"{len(matches)} moves are called {name!r}. The moves are: {names}.")
        return matches[0]

    def __str__(self) -> str:
        rows = [
            (
                move.name,
                f"{weight:.3g}",
                ", ".join(p.name for p in move.parameters),
                ", ".join(term.name for term in move.accounts_for),
            )
            for move, weight in self.weights.items()
        ]
        return format_table(("move", "weight", "changes", "accounts for"), rows)


def _is_weight(weight: object) -> bool:
    return isinstance(weight, Real) and 0 <= float(weight) < math.inf
