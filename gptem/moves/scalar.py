"""Self-tuning moves for numbers, arrays of numbers and frequencies."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gptem.arrays import Floats
from gptem.core import MetropolisMove, Parameter
from gptem.moves.steps import SteppingMove, pick, reach_of_scaling


class RandomWalk(SteppingMove):
    """Add a step to a number, or to one random element of an array.

    The proposal is symmetric, so the Hastings ratio is 1 (Metropolis et al. 1953).

    Args:
        parameter: The number or array to change.
        step_size: The typical size of a step, in the parameter's units. Warm-up tunes it from here.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "Metropolis steps on single parameters"

    def __init__(
        self, parameter: Parameter[Any], step_size: float = 1.0, *, name: str | None = None
    ) -> None:
        super().__init__(parameter, step_size=step_size, name=name)
        self.parameter = parameter

    def propose(self, rng: np.random.Generator) -> float:
        step = self.step(rng)
        _change_one(self.parameter, lambda x: x + step, rng)
        return 0.0


class Scale(SteppingMove):
    """Multiply a positive number, or one random element of an array, by c = exp(step).

    This is a random walk on the logarithm, so the ratio is the Jacobian c (Green 1995).

    Args:
        parameter: The positive number or array to change.
        step_size: The typical size of a step, on the logarithmic scale. Warm-up tunes it from here.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "Metropolis steps on single parameters"
    max_step_size = 20.0

    def __init__(
        self, parameter: Parameter[Any], step_size: float = 0.5, *, name: str | None = None
    ) -> None:
        super().__init__(parameter, step_size=step_size, name=name)
        self.parameter = parameter

    def propose(self, rng: np.random.Generator) -> float:
        step = self.step(rng)
        _change_one(self.parameter, lambda x: x * math.exp(step), rng)
        return step

    def reach(self, parameter: Parameter[Any]) -> tuple[float, float]:
        return reach_of_scaling(parameter)


class ScaleAll(SteppingMove):
    """Multiply all n elements of a positive array by one factor c = exp(step).

    It changes only their common scale, so the array needs another move too. The ratio is the
    Jacobian cⁿ (Green 1995).

    Args:
        parameter: The positive array to change.
    """

    description = "joint rescaling of all rates"
    max_step_size = 2.0

    def __init__(self, parameter: Parameter[Floats]) -> None:
        super().__init__(parameter, step_size=parameter.value.size**-0.5)
        self.parameter = parameter

    def propose(self, rng: np.random.Generator) -> float:
        step = self.step(rng)
        self.parameter.value = self.parameter.value * math.exp(step)
        return step * self.parameter.value.size

    def reach(self, parameter: Parameter[Any]) -> tuple[float, float]:
        return reach_of_scaling(parameter)


class ReflectingWalk(MetropolisMove):
    """Add a normal step to a number, and fold the result back between two bounds.

    Target: any. Folding keeps the proposal symmetric, so the Hastings ratio is 1 (Yang 2014).

    Args:
        parameter: The number to change.
        low, high: The bounds. The steps start at a tenth of their distance, and are tuned.
    """

    description = "Metropolis steps on single parameters"

    def __init__(self, parameter: Parameter[float], low: float = 0.0, high: float = 1.0) -> None:
        super().__init__(parameter, step_size=(high - low) / 10)
        self.parameter, self.low, self.width = parameter, low, high - low
        self.max_step_size = self.width

    def propose(self, rng: np.random.Generator) -> float:
        offset = self.parameter.value - self.low + self.step_size * rng.standard_normal()
        self.parameter.value = self.low + self.width - abs(offset % (2 * self.width) - self.width)
        return 0.0

    def reach(self, parameter: Parameter[Any]) -> tuple[float, float]:
        return self.low, self.low + self.width


class SimplexExchange(SteppingMove):
    """Share out the sum of two random elements x and y anew, so that frequencies still sum to 1.

    log(x / y) takes a step, which suits small and large shares alike. The ratio is the Jacobian
    x′y′ / xy (Green 1995).

    Args:
        parameter: The array of positive shares to change.
        step_size: The typical size of a step, on the logarithmic scale. Warm-up tunes it from here.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    description = "Metropolis steps on single parameters"
    max_step_size = 10.0

    def __init__(
        self, parameter: Parameter[Floats], step_size: float = 0.2, *, name: str | None = None
    ) -> None:
        super().__init__(parameter, step_size=step_size, name=name)
        self.parameter = parameter

    def propose(self, rng: np.random.Generator) -> float:
        shares = self.parameter.value.copy()
        first = pick(rng, len(shares))
        second = (first + 1 + pick(rng, len(shares) - 1)) % len(shares)
        x, y = shares.item(first), shares.item(second)
        step = self.step(rng)
        stretched = x * math.exp(step)
        shrink = (x + y) / (stretched + y)
        shares[first], shares[second] = stretched * shrink, y * shrink
        self.parameter.value = shares
        return step + 2.0 * math.log(shrink)


def _change_one(
    parameter: Parameter[Any], change: Callable[[float], float], rng: np.random.Generator
) -> None:
    if isinstance(parameter.value, np.ndarray):
        values = parameter.value.copy()
        index = pick(rng, values.size)
        values.flat[index] = change(values.item(index))
        parameter.value = values
    else:
        parameter.value = change(parameter.value)
