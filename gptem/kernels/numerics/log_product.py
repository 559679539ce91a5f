"""A sum of many logarithms, computed with few calls to the logarithm."""

import math

from gptem.kernels.compile import inline_kernel


@inline_kernel
def add_log(total: float, product: float, factor: float) -> tuple[float, float]:
    """Add log(`factor`) to a sum that is held as `total` + log(`product`), and return both parts.

    Multiplying is much cheaper than taking a logarithm. So the factors gather in `product`, which
    is moved into `total` only when it comes near to overflow or underflow.
    """
    if 1e-100 < product * factor < 1e100:
        return total, product * factor
    return total + (math.log(product) + math.log(factor)), 1.0
