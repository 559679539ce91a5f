"""The sweep operator (Goodnight 1979), for a normal distribution with coordinates held at 0."""

from gptem.arrays import Bools, Floats
from gptem.kernels.compile import leaf_kernel
from gptem.kernels.numerics.vector_rows import add


@leaf_kernel
def sweep(table: Floats, free: Bools) -> None:
    """Integrate the `free` coordinates out of exp(hᵀx − ½ xᵀFx), given the padded table [F h].

    Their rows become minus their covariance, minus their regression on the others, and their mean.
    The other rows become what is left of F and h.
    """
    for k in range(len(free)):
        if free[k]:
            row, inverse = table[k], 1.0 / table[k, k]
            for a in range(len(free)):
                if a != k:
                    share = table[a, k] * inverse
                    add(table[a], table[a], -share, row)
                    table[a, k] = share
            for b in range(len(row)):
                row[b] *= inverse
            row[k] = -inverse
