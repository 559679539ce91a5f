"""Sets up a problem's model and moves at given values, and runs them."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gptem.arrays import Floats
from gptem.core import Model, Move, Scheduler
from gptem.core.transition import Transition
from gptem.errors import ModelError
from gptem.validation.problem import Problem

MakeMoves = Callable[[Model], Move | Iterable[Move]]


class Scan:
    """A random scan without tuning. Unlike in a `Chain`, parameters may go unmoved."""

    def __init__(self, model: Model, scheduler: Scheduler) -> None:
        scheduler.check_weights()
        self.transitions = [Transition(move, model) for move in scheduler]
        self._cuts = np.cumsum(list(scheduler.weights.values()))

    def walk(self, steps: int, rng: np.random.Generator) -> Iterator[None]:
        """Take `steps` a move, pausing after each."""
        cuts = self._cuts
        for index in cuts.searchsorted(cuts[-1] * rng.random(steps * len(cuts))).tolist():
            self.transitions[index].run(rng, tune=False)
            yield


class Harness:
    """A problem, the moves under test, and the generator that all checks share."""

    def __init__(self, problem: Problem, make_moves: MakeMoves, rng: np.random.Generator) -> None:
        self.problem, self.make_moves, self.rng = problem, make_moves, rng
        self.tunings: list[dict[str, Any]] = []
        """What each move has learnt on other data. A move that adapts as it goes is not exact."""

    def model_at(self, values: Mapping[str, Any], data: Any) -> Model:
        """A new model for these data, at these values."""
        model = self.problem.build_model(data)
        names = [parameter.name for parameter in model.parameters]
        if set(names) != set(values):
            raise ModelError(
                f"draw_parameters gives {', '.join(values)}, but the parameters of the model "
                f"are {', '.join(names)}."
            )
        for parameter in model.parameters:
            parameter.value = values[parameter.name]
        return model

    def draw(self) -> tuple[Model, Any]:
        """Simulated data, and their model at the true values: an exact draw from its posterior."""
        values = self.problem.draw_parameters(self.rng)
        data = self.problem.draw_data(values, self.rng)
        return self.model_at(values, data), data

    def draw_without_data(self) -> Model:
        """The priors alone, at an exact draw."""
        model, _ = self.draw()
        return Model(*(term for term in model.terms if term.role == "prior"))

    def scheduler(self, model: Model, *, tuned: bool = True) -> Scheduler:
        """New moves for this model."""
        moves = self.make_moves(model)
        if not isinstance(moves, Scheduler):
            moves = Scheduler(*moves) if isinstance(moves, Iterable) else Scheduler(moves)
        if not moves.weights:
            raise ModelError("There are no moves to validate.")
        for move, tuning in zip(moves, self.tunings if tuned else (), strict=False):
            move.tuning.update(copy.deepcopy(tuning))
        return moves

    def advance(self, model: Model, steps: int) -> None:
        """Run a random scan, `steps` a move."""
        for _ in Scan(model, self.scheduler(model)).walk(steps, self.rng):
            pass

    def measure(self, model: Model) -> Floats:
        """The problem's statistics in one row."""
        row = np.concatenate([np.ravel(x) for x in self.problem.statistics(model).values()])
        # Single precision keeps rounding from breaking ties that are exact in theory.
        return row.astype(np.float32).astype(np.float64)

    def labels(self, model: Model) -> list[str]:
        """A name for each number of `measure`."""
        return [
            f"{name}{list(index) or ''}"
            for name, value in self.problem.statistics(model).items()
            for index in np.ndindex(np.shape(value))
        ]


def values_of(model: Model) -> dict[str, Any]:
    """The current value of each parameter, by name."""
    return {parameter.name: parameter.value for parameter in model.parameters}
