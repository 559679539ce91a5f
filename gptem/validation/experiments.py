"""The statistical tests. Each replicate is independent, so autocorrelation plays no part."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from gptem.arrays import Floats
from gptem.core import Chain, Model
from gptem.errors import ModelError
from gptem.validation.harness import Harness, values_of
from gptem.validation.sequential_test import Outcome, scores

_REFERENCE_DRAWS = 100
_DATA_SETS_PER_REPLICATE = 2
_CHAINS_PER_REPLICATE = 3


class Experiment(ABC):
    """Compares where the moves end up with an exact draw. `steps` are counted for each move."""

    name: ClassVar[str]

    def __init__(self, harness: Harness, steps: int) -> None:
        self.harness, self.steps = harness, steps

    def exact_draw(self) -> Model:
        return self.harness.draw()[0]

    def labels(self) -> list[str]:
        return self.harness.labels(self.exact_draw())

    @abstractmethod
    def play(self) -> Outcome:
        """One replicate: the sampler's scores minus the exact ones. The mean must be 0."""


class _Invariance(Experiment):
    """A chain that starts at an exact draw must end at one, mixing or not (Gandy and Scott)."""

    @cached_property
    def _reference(self) -> Floats:
        return np.array([self.harness.measure(self.exact_draw()) for _ in range(_REFERENCE_DRAWS)])

    def play(self) -> Outcome:
        model = self.exact_draw()
        start = self.harness.measure(model)
        end = self.harness.measure(self.run(model))
        before, after = scores(np.array([start, end]), self._reference)
        return after - before

    def run(self, model: Model) -> Model:
        self.harness.advance(model, self.steps)
        return model


class PriorRecovery(_Invariance):
    """With the likelihoods taken out, the moves must preserve the prior."""

    name = "prior recovery"

    def exact_draw(self) -> Model:
        return self.harness.draw_without_data()

    def run(self, model: Model) -> Model:
        try:
            return super().run(model)
        except KeyError as error:
            raise ModelError(
                f"Prior recovery builds the moves from a model without likelihoods. {error.args[0]}"
            ) from error


class JointDistribution(_Invariance):
    """Taking turns with new data, the moves must preserve the joint law of both (Geweke 2004)."""

    name = "Geweke's joint distribution"

    def run(self, model: Model) -> Model:
        harness = self.harness
        harness.advance(model, self.steps)
        for _ in range(_DATA_SETS_PER_REPLICATE - 1):
            values = values_of(model)
            model = harness.model_at(values, harness.problem.draw_data(values, harness.rng))
            harness.advance(model, self.steps)
        return model


class Calibration(Experiment):
    """The truth must rank uniformly among the ends of chains that never saw it (Talts et al. 2018).

    They start where the model does, so this alone also tests that they reach the posterior.
    """

    name = "calibration"

    def play(self) -> Floats:
        truth, data = self.harness.draw()
        models = [truth, *(self._fit(data) for _ in range(_CHAINS_PER_REPLICATE))]
        rows = np.array([self.harness.measure(model) for model in models])
        ranked = scores(rows, rows)
        return ranked[1:].mean(axis=0) - ranked[0]

    def _fit(self, data: object) -> Model:
        model = self.harness.problem.build_model(data)
        scheduler = self.harness.scheduler(model, tuned=False)
        chain = Chain(model, scheduler, self.harness.rng)
        steps = self.steps * len(scheduler.weights)
        chain.warm_up(steps)
        chain.advance(steps)
        return model
