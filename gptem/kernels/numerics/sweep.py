"""The sweep operator (Goodnight 1979), for a normal distribution with coordinates held at 0."""

import math

from gptem.arrays import Bools, Floats
from gptem.kernels.compile import leaf_kernel
from gptem.kernels.numerics.vector_rows import add


@leaf_kernel
def sweep(table: Floats, free: Bools) -> None:
    """Integrate the `free` coordinates out of exp(hᵀx − ½ xᵀFx), given the padded table [F h].

    The row of a free coordinate then holds its negated covariances in the free columns, its negated
    regression on the other coordinates in their columns, and its mean in the column of h. The other
    rows hold F and h for the marginal distribution of the other coordinates.
    """
    for k in range(len(free)):
        if free[k]:
            pivot(table, k)


@leaf_kernel
def pivot(table: Floats, k: int) -> None:
    """Free coordinate k of a swept table or, if it is free, hold it at 0 again."""
    row, inverse = table[k], 1.0 / table[k, k]
    for a in range(len(table)):
        if a != k:
            share = table[a, k] * inverse
            add(table[a], table[a], -share, row)
            table[a, k] = math.copysign(1.0, inverse) * share
    for b in range(len(row)):
        row[b] *= abs(inverse)
    row[k] = -inverse
