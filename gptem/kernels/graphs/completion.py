"""The completion formula of Atay-Kayis and Massam (2005), in their own coordinates.

With D⁻¹ = TᵀT and K = φᵀφ, both upper triangular, ψ = φT⁻¹.
"""

import numpy as np

from gptem.arrays import Bools, Floats
from gptem.kernels.compile import kernel


@kernel
def complete_psi(graph: Bools, t: Floats, psi: Floats) -> None:
    """Overwrite the entries off the graph of each ψ in a stack, so that K is zero there."""
    p = len(graph)
    phi = np.zeros((p, p))
    for draw in range(len(psi)):
        for i in range(p):
            for j in range(i, p):
                known = 0.0
                for k in range(i, j):
                    known += psi[draw, i, k] * t[k, j]
                if i == j or graph[i, j]:
                    phi[i, j] = known + psi[draw, i, j] * t[j, j]
                    continue
                overlap = 0.0
                for k in range(i):
                    overlap += phi[k, i] * phi[k, j]
                phi[i, j] = -overlap / phi[i, i]
                psi[draw, i, j] = (phi[i, j] - known) / t[j, j]
