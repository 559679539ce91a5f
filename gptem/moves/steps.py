"""The random choices that proposals are made of."""

import math
from typing import Any

import numpy as np

from gptem.core import MetropolisMove, Parameter


def pick(rng: np.random.Generator, count: int) -> int:
    """One of 0, …, count − 1, in a fraction of the time that `rng.integers` takes."""
    return int(rng.random() * count)


def step_of_any_size(rng: np.random.Generator, smallest: float, largest: float) -> float:
    """A normal step whose sd is log-uniform, for a posterior that may be narrow or very wide."""
    return smallest * (largest / smallest) ** rng.random() * rng.standard_normal()


def reach_of_scaling(parameter: Parameter[Any]) -> tuple[float, float]:
    """The interval that a positive factor keeps a parameter in: it never changes a sign."""
    if np.all(parameter.value >= 0):
        return 0.0, math.inf if np.all(parameter.value) else 0.0
    return -math.inf, 0.0


class SteppingMove(MetropolisMove):
    """A move that takes symmetric steps of a tuned size.

    A step's length is uniform between 0.5 and 1.5 times `step_size`. Wasting no proposals on
    tiny steps mixes better than a normal step does (Yang and Rodríguez 2013, PNAS 110:19307).
    """

    target_acceptance = 0.3

    def step(self, rng: np.random.Generator) -> float:
        """Draw a step from the generator `rng`, as likely to be negative as positive.

        Its length is uniform between 0.5 and 1.5 times `step_size`.
        """
        u = 2.0 * rng.random() - 1.0
        return self.step_size * (u + math.copysign(0.5, u))
