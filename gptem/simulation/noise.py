"""Noise that the traits of a simulation share."""

import numpy as np

from gptem.arrays import Floats, frozen
from gptem.errors import InputError

_EDGE_PROBABILITY, _PARTIAL_CORRELATION = 0.2, 0.6


def residual_precision(kind: str, sd: float, p: int, rng: np.random.Generator) -> Floats | None:
    """A Γ under which each trait's noise has this `sd`; None if the traits share none of it.

    Its graph has one edge or more. All its edges are positive and equally strong.
    """
    if kind not in ("diagonal", "graphical"):
        raise InputError(f"A simulation's --residual is diagonal or graphical, not {kind!r}.")
    if kind == "diagonal":
        return None
    if not (sd > 0 and p > 1):
        raise InputError(
            "--residual graphical needs a --residual-sd above 0, and two traits or more."
        )
    upper = np.zeros((p, p))
    while not upper.any():
        upper = np.triu(rng.random((p, p)) < _EDGE_PROBABILITY, 1).astype(float)
    graph = upper + upper.T
    # Where edges meet they must be weaker, or the matrix would not be positive definite.
    matrix = np.eye(p) - graph * min(_PARTIAL_CORRELATION, 0.9 / np.linalg.eigvalsh(graph)[-1])
    scale = np.sqrt(np.linalg.inv(matrix).diagonal()) / sd
    return frozen(matrix * np.outer(scale, scale))
