"""Do close relatives differ more, or less, than the model allows?

One trait at a time, the likelihood is a product of standardized differences between relatives,
which the model makes independent with equal variance. Noise that it lacks inflates those between
the closest relatives. So the quarter with the smallest expected size is compared with the rest.
Under Brownian motion on a known tree the ratio of their mean squares has an exact F law. So it
has for latent cells that are drawn from their posterior, though the draw hides much of a misfit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.components.process import TraitProcess
from gptem.core import Constant, Node
from gptem.data.observations import Observations
from gptem.data.wording import listing
from gptem.likelihoods.integrated import IntegratedBrownianLikelihood
from gptem.runs.table import Table

FALSE_ALARM_RATE = 0.01
_SMALLEST_EXCESS, _SMALLEST_LATENT_EXCESS = 2.0, 1.3
_FEWEST_DIFFERENCES = 4


def compare_relatives(process: TraitProcess, has_draw: bool = True) -> Floats:
    """Each trait's ratio and the chance of a larger one, at the parameters' current values."""
    from scipy.special import fdtrc

    results = np.full((len(process.data.traits), 2), np.nan)
    for j in range(len(results)) if has_draw else process.data.plain:
        squares, _ = _closest_first(process, j)
        if len(squares) >= _FEWEST_DIFFERENCES:
            close, distant = np.split(squares, [len(squares) // 4])
            excess = close.mean() / max(distant.mean(), np.finfo(float).tiny)
            results[j] = excess, fdtrc(len(close), len(distant), excess)
    return results


def verdicts(data: Observations, comparisons: Floats) -> Table:
    traits, (excess, p_value) = data.traits, comparisons.T
    smallest = np.where(data.has_scale, _SMALLEST_EXCESS, _SMALLEST_LATENT_EXCESS)
    rate = FALSE_ALARM_RATE / len(traits)
    misfit = (excess > smallest) & (p_value < rate)
    too_alike = (excess < 1 / _SMALLEST_EXCESS) & (1 - p_value < rate)
    return Table(trait=traits, excess=excess, p_value=p_value, misfit=misfit, too_alike=too_alike)


def too_different(table: Table, process: TraitProcess, mend: str) -> str | None:
    if not table["misfit"].any():
        return None
    j = int(np.argmax(np.where(table["misfit"], table["excess"], 0)))
    return (
        f"Close relatives, such as {_example(process, j, np.argmax)}, differ far more than the "
        f"model allows in {listing(table['trait'][table['misfit']])} (up to "
        f"{table['excess'][j]:.3g} times the variance). {mend}"
    )


def too_alike(table: Table, process: TraitProcess, mend: str) -> str | None:
    if not table["too_alike"].any():
        return None
    j = int(np.argmin(np.where(table["too_alike"], table["excess"], 1)))
    return (
        f"Close relatives, such as {_example(process, j, np.argmin)}, are far more alike than the "
        f"model allows in {listing(table['trait'][table['too_alike']])} (down to "
        f"{table['excess'][j]:.2g} times the variance). Blank any values that were copied from "
        f"relatives{mend}."
    )


def _example(process: TraitProcess, j: int, choose: Callable[[Floats], Any]) -> str:
    squares, rows = _closest_first(process, j)
    taxa = np.unique(process.data.row_taxon[rows[choose(squares[: len(squares) // 4])]])
    return "the rows of " * (len(taxa) == 1) + listing(process.data.taxa[k] for k in taxa)


def _closest_first(process: TraitProcess, j: int) -> tuple[Floats, Ints]:
    """One trait's squared differences, and for each a row from either side."""

    def marginal(precision: Node[Floats]) -> Constant[Floats]:
        return Constant(1 / np.linalg.inv(precision.value)[j : j + 1, j : j + 1])

    tips = process.tips
    differences, variances, rows = IntegratedBrownianLikelihood(
        Constant((process.rows.value - (tips.row_mean.value if tips.row_mean else 0.0))[:, [j]]),
        list(map(marginal, process.precisions)),
        process.painted.value,
        process.diffusion,
        residual_precision=tips.residual_precision and marginal(tips.residual_precision),
        standard_errors=tips.standard_errors[:, [j]],
        row_taxon=process.data.row_taxon,
        mean=tips.mean and Constant(tips.mean.value[:, [j]]),
    ).innovations()
    order = np.argsort(variances[:-1], kind="stable")  # the last is the root's, from its prior
    return differences[order] ** 2, rows[order]
