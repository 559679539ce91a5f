"""A move for a number between two bounds."""

import numpy as np

from gptem.core import MetropolisMove, Parameter


class ReflectingWalk(MetropolisMove):
    """Adds a normal step and folds it back into [low, high].

    Target: any. Folding keeps the proposal symmetric, so the Hastings ratio is 1 (Yang 2014).
    """

    def __init__(self, parameter: Parameter[float], low: float = 0.0, high: float = 1.0) -> None:
        super().__init__(parameter, step_size=(high - low) / 10)
        self.parameter, self.low, self.width = parameter, low, high - low
        self.max_step_size = self.width

    def propose(self, rng: np.random.Generator) -> float:
        offset = self.parameter.value - self.low + self.step_size * rng.standard_normal()
        self.parameter.value = self.low + self.width - abs(offset % (2 * self.width) - self.width)
        return 0.0
