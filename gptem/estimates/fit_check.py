"""A check of fit: do close relatives differ more than the model allows?

One trait at a time, the likelihood is a product of standardized differences between relatives,
which the model makes independent with equal variance. Noise that it lacks inflates those between
the closest relatives. So the quarter with the smallest expected size is compared with the rest.
Under Brownian motion on a known tree the ratio of their mean squares has an exact F law.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from gptem.arrays import Array, Floats
from gptem.core import Constant
from gptem.data.observations import Observations
from gptem.likelihoods.branches import Branches, Diffusion
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.runs.table import Table

FALSE_ALARM_RATE = 0.01
_SMALLEST_EXCESS = 2.0
_FEWEST_DIFFERENCES = 4


def check_fit(
    data: Observations,
    traits: Sequence[str],
    diffusion: Diffusion,
    draws: Iterable[tuple[Branches, Array]],
) -> Table:
    """For each trait, the ratio and its p-value: medians over some draws with their trees."""
    results = [
        [_compare(data, j, tree, diffusion, record) for j in range(len(traits))]
        for tree, record in draws
    ]
    excess, p_value = np.median(results, axis=0).T
    misfit = (excess > _SMALLEST_EXCESS) & (p_value < FALSE_ALARM_RATE / len(traits))
    return Table(trait=traits, excess=excess, p_value=p_value, misfit=misfit)


def _compare(
    data: Observations, j: int, tree: Branches, diffusion: Diffusion, record: Array
) -> tuple[float, float]:
    from scipy.special import fdtrc

    def marginal(field: str) -> Constant[Floats]:
        return Constant(1 / np.linalg.inv(record[field])[j : j + 1, j : j + 1])

    has_residual = "residual_precision" in (record.dtype.names or ())
    differences, variances = IntegratedBrownianLikelihood(
        data.values[:, [j]],
        marginal("precision"),
        tree,
        diffusion,
        residual_precision=marginal("residual_precision") if has_residual else None,
        standard_errors=data.standard_errors[:, [j]],
        row_taxon=data.row_taxon,
    ).innovations()
    # The last difference is the root's, from its prior.
    squares = differences[:-1][np.argsort(variances[:-1], kind="stable")] ** 2
    if len(squares) < _FEWEST_DIFFERENCES:
        return np.nan, np.nan
    close, distant = np.split(squares, [len(squares) // 4])
    excess = close.mean() / max(distant.mean(), np.finfo(float).tiny)
    return excess, fdtrc(len(close), len(distant), excess)
