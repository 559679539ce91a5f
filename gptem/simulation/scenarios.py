"""The precision matrices to simulate from: those of the paper, or the user's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, frozen
from gptem.data import TraitTable
from gptem.errors import InputError


def _block_diagonal(*blocks: list[list[float]]) -> Floats:
    matrix = np.zeros((sum(map(len, blocks)),) * 2)
    start = 0
    for block in blocks:
        matrix[start : start + len(block), start : start + len(block)] = block
        start += len(block)
    return frozen(matrix)


SCENARIOS: dict[str, tuple[Floats, int]] = {
    "sim1": (
        _block_diagonal(
            [[3.87, 3.62, 0], [3.62, 8.50, -4.87], [0, -4.87, 5.13]],
            [[6.55, -6.29], [-6.29, 6.55]],
        ),
        50,
    ),
    "sim2": (
        _block_diagonal(
            [
                [9.52, -7.26, 4.25, -3.64],
                [-7.26, 8.17, -3.55, 2.34],
                [4.25, -3.55, 10.3, 3.34],
                [-3.64, 2.34, 3.34, 4.46],
            ],
            [[0.59, -0.59, 0], [-0.59, 2.91, -1.54], [0, -1.54, 1.35]],
            [[7.84, 1.12, 0.12], [1.12, 2.86, 1.18], [0.12, 1.18, 3.16]],
        ),
        100,
    ),
}
"""The precision matrix and number of taxa of the two scenarios of Pinheiro et al."""


def as_precisions(given: Any) -> tuple[dict[str, Floats], Floats, tuple[str, ...], int]:
    """Each group's matrix, if a mapping names any; then `as_precision` of the first or only."""
    if not isinstance(given, Mapping):
        return {}, *as_precision(given)
    found = {str(name): as_precision(each) for name, each in given.items()}
    if len({traits for _, traits, _ in found.values()}) != 1:
        raise InputError("The groups' precision matrices must have the same traits, in one order.")
    return {name: each[0] for name, each in found.items()}, *next(iter(found.values()))


def as_precision(given: str | ArrayLike | TraitTable) -> tuple[Floats, tuple[str, ...], int]:
    """The matrix, the names of its traits, and the number of taxa that goes with it."""
    size = 100
    if isinstance(given, str):
        if given not in SCENARIOS:
            raise InputError(f"The scenarios are {' and '.join(SCENARIOS)}, not {given!r}.")
        given, size = SCENARIOS[given]
    matrix = frozen(given.values if isinstance(given, TraitTable) else given)
    symmetric = (
        matrix.ndim == 2 and matrix.shape == matrix.T.shape and np.allclose(matrix, matrix.T)
    )
    if not (symmetric and np.isfinite(matrix).all() and np.linalg.eigvalsh(matrix)[0] > 0):
        raise InputError("The precision must be a symmetric, positive definite matrix.")
    numbered = tuple(f"x{k + 1}" for k in range(len(matrix)))
    return matrix, given.traits if isinstance(given, TraitTable) else numbered, size
