"""Where chains start a precision matrix."""

from functools import partial

import numpy as np

from gptem.arrays import Floats
from gptem.components.parts import Start
from gptem.core import Parameter
from gptem.matrices import diagonals
from gptem.parameters.numeric import RealArray


def rough_precision(name: str, values: Floats, share: float) -> RealArray:
    """A diagonal precision matrix that explains this share of each trait's variance."""
    spread = np.nanvar(values, axis=0)
    return RealArray(name, np.diag(1 / share / np.where(spread == 0, 1.0, spread)))


def scattered_start(precision: Parameter[Floats]) -> Start:
    """A start that multiplies each entry of the matrix's diagonal by its own random factor."""
    return partial(_scatter, precision, diagonals(precision.value))


def _scatter(precision: Parameter[Floats], diagonal: Floats, rng: np.random.Generator) -> None:
    precision.value = np.diag(diagonal * np.exp(rng.uniform(-1, 1, len(diagonal))))
