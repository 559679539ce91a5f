"""Tests on long chains, in which a slight bias has time to add up.

Each chain starts at an exact draw, so the mean over all its steps is unbiased, mixing or not. That
mean is far less noisy than one state, and where all graphs can be listed its expectation is known.
"""

from contextlib import suppress

from gptem.arrays import Floats
from gptem.core import Model
from gptem.errors import ModelError, NumericalError
from gptem.parameters.graph import Graph
from gptem.validation.enumeration import AllGraphs
from gptem.validation.experiments import Experiment, PriorRecovery
from gptem.validation.graph_shapes import GraphShapes
from gptem.validation.harness import Harness, Scan
from gptem.validation.sequential_test import Outcome

_LENGTH = 10
"""A long chain takes this many times the steps of a short one."""
_CONSTANT_DRAWS = 20_000
_STANDARD_ERRORS = 5
_REPLICATES_A_DATA_SET = 500


class NotApplicableError(ModelError):
    """A test cannot judge these moves on this model."""


class _Enumerated:
    """Long chains on one model, against the sum over its graphs."""

    def __init__(self, harness: Harness, model: Model) -> None:
        self.rng, self.scan = harness.rng, Scan(model, harness.scheduler(model))
        moved = {p for transition in self.scan.transitions for p in transition.move.parameters}
        if not any(isinstance(parameter, Graph) for parameter in moved):
            raise NotApplicableError("No move changes a graph.")
        try:
            self.every = AllGraphs(model, _CONSTANT_DRAWS, self.rng)
        except (ModelError, NumericalError) as error:
            raise NotApplicableError(str(error)) from error
        self.shapes = GraphShapes(self.every.graphs, self.every.probability)
        self.fee = _STANDARD_ERRORS * self.every.error_of_mean(self.shapes.scores)

    def play(self, steps: int) -> tuple[Floats, Floats]:
        self.every.assign_draw(self.rng)
        visited = [self.every.graph.value for _ in self.scan.walk(steps, self.rng)]
        return self.shapes.mean_score(visited)[:, None], self.fee[:, None]


class LongChainsOnPrior(PriorRecovery):
    """Without data, a long chain must keep to the prior: of its graphs, or else of its state."""

    name = "long chains without data"

    def __init__(self, harness: Harness, steps: int) -> None:
        super().__init__(harness, _LENGTH * steps)
        model = self.exact_draw()
        try:
            Scan(model, harness.scheduler(model))
        except Exception as error:  # the user's function may fail in any way
            message = "The moves cannot be built for the model without its likelihoods."
            raise NotApplicableError(message) from error
        self._enumerated: _Enumerated | None = None
        with suppress(NotApplicableError):
            self._enumerated = _Enumerated(harness, model)

    def labels(self) -> list[str]:
        return self._enumerated.shapes.labels if self._enumerated else super().labels()

    def play(self) -> Outcome:
        return self._enumerated.play(self.steps) if self._enumerated else super().play()


class LongChainsOnData(Experiment):
    """With data, a long chain must visit the graphs as `exact_posterior` says."""

    name = "long chains against enumeration"

    def __init__(self, harness: Harness, steps: int) -> None:
        super().__init__(harness, _LENGTH * steps)
        self._enumerated, self._played = _Enumerated(harness, self.exact_draw()), 0

    def labels(self) -> list[str]:
        return self._enumerated.shapes.labels

    def play(self) -> Outcome:
        if self._played and self._played % _REPLICATES_A_DATA_SET == 0:
            with suppress(NotApplicableError):  # where a constant fails, the old data serve on
                self._enumerated = _Enumerated(self.harness, self.exact_draw())
        self._played += 1
        return self._enumerated.play(self.steps)
