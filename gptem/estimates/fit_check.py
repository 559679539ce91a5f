"""A check of fit: do close relatives differ more than the model allows?

One trait at a time, the likelihood is a product of standardized differences between relatives,
which the model makes independent with equal variance. Noise that it lacks inflates those between
the closest relatives. So the quarter with the smallest expected size is compared with the rest.
Under Brownian motion on a known tree the ratio of their mean squares has an exact F law.
"""

from collections.abc import Sequence

import numpy as np

from gptem.arrays import Floats
from gptem.components.process import TraitProcess
from gptem.core import Constant, Node
from gptem.estimates.replay import a_few_draws, restore
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

FALSE_ALARM_RATE = 0.01
_SMALLEST_EXCESS = 2.0
_FEWEST_DIFFERENCES = 4
_DRAWS = 9


def check_fit(run: StoredRun, process: TraitProcess) -> Table:
    """For each trait, the ratio and its p-value: medians over some draws."""
    only_rates = process.parameters == [process.precision] and not process.is_noisy
    results = []
    for draw in a_few_draws(run, process, 1 if only_rates else _DRAWS):  # rates cancel in it
        restore(process, draw)
        results.append(compare_relatives(process))
    return verdicts(process.data.traits, np.median(results, axis=0))


def compare_relatives(process: TraitProcess) -> Floats:
    """Each trait's ratio and p-value, at the current values of the parameters."""
    return np.array([_compare(process, j) for j in range(len(process.data.traits))])


def verdicts(traits: Sequence[str], comparisons: Floats) -> Table:
    excess, p_value = comparisons.T
    misfit = (excess > _SMALLEST_EXCESS) & (p_value < FALSE_ALARM_RATE / len(traits))
    return Table(trait=traits, excess=excess, p_value=p_value, misfit=misfit)


def _compare(process: TraitProcess, j: int) -> tuple[float, float]:
    from scipy.special import fdtrc

    def marginal(precision: Node[Floats]) -> Constant[Floats]:
        return Constant(1 / np.linalg.inv(precision.value)[j : j + 1, j : j + 1])

    tips = process.tips
    differences, variances = IntegratedBrownianLikelihood(
        process.values[:, [j]],
        marginal(process.precision),
        process.branches.value,
        process.diffusion,
        residual_precision=tips.residual_precision and marginal(tips.residual_precision),
        standard_errors=tips.standard_errors[:, [j]],
        row_taxon=process.data.row_taxon,
        mean=tips.mean and Constant(tips.mean.value[:, [j]]),
    ).innovations()
    # The last difference is the root's, from its prior.
    squares = differences[:-1][np.argsort(variances[:-1], kind="stable")] ** 2
    if len(squares) < _FEWEST_DIFFERENCES:
        return np.nan, np.nan
    close, distant = np.split(squares, [len(squares) // 4])
    excess = close.mean() / max(distant.mean(), np.finfo(float).tiny)
    return excess, fdtrc(len(close), len(distant), excess)
