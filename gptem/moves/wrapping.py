"""The base of the moves that add something to another."""

from collections.abc import Iterable
from typing import Any

from gptem.core import MetropolisMove, Parameter, Term


class WrappingMove(MetropolisMove):
    """Changes the parameters of `move` and some `others`, and shares its tuning."""

    def __init__(
        self,
        move: MetropolisMove,
        *others: Parameter[Any],
        accounts_for: Iterable[Term] = (),
        name: str,
    ) -> None:
        super().__init__(*move.parameters, *others, accounts_for=accounts_for, name=name)
        self.move, self.tuning = move, move.tuning
        self.description = self.description or move.description
        self.approximation, self.revision = move.approximation, move.revision

    def describe_proposal(self) -> dict[str, str]:
        return self.move.describe_proposal()

    def reach(self, parameter: Parameter[Any]) -> tuple[float, float]:
        is_inner = parameter in self.move.parameters
        return self.move.reach(parameter) if is_inner else super().reach(parameter)

    def tune(self, acceptance: float) -> None:
        self.move.tune(acceptance)
