"""The conditional of a diagonal G-Wishart rate with log-uniform entries."""

import math

from gptem.arrays import Bools, Floats
from gptem.kernels.compile import leaf_kernel
from gptem.kernels.numerics.random import Stream, uniform


@leaf_kernel
def draw_diagonal(
    stream: Stream,
    graph: Bools,
    precision: Floats,
    delta: float,
    low: float,
    high: float,
    diagonal: Floats,
) -> None:
    """Update each d_j, which is Gamma((δ + degree) / 2, rate K_jj / 2) between `low` and `high`.

    The update is a slice step on log d_j (Neal 2003), which stays quick even when the bounds cut
    off nearly all of the distribution.
    """
    for j in range(len(diagonal)):
        shape, rate = 0.5 * delta, 0.5 * precision[j, j]
        for edge in graph[j]:
            shape += 0.5 * edge
        old, left, right = math.log(diagonal[j]), math.log(low), math.log(high)
        level = shape * old - rate * diagonal[j] + math.log(uniform(stream))
        while right - left > 1e-12:
            new = left + (right - left) * uniform(stream)
            if shape * new - rate * math.exp(new) > level:
                diagonal[j] = math.exp(new)
                break
            left, right = (new, right) if new < old else (left, new)
