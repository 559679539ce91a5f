"""How well a model forecasts each taxon from all the others."""

import math
import warnings
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from itertools import compress

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.components.pointwise import PointwiseDensity
from gptem.components.replay import restore, spaced_draws
from gptem.components.trait_model import TraitModel
from gptem.errors import NumericalError
from gptem.runs import diagnostics
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

_MOST_DRAWS, _FEWEST_DRAWS, _DRAWS_A_TREE = 1_000, 40, 20
_FEWEST_TO_SMOOTH = 25
# Among more taxa than this, smoothing would take longer than all else, and even ratios need none.
_MANY_TAXA, _EVEN_SD = 1_000, 0.1
# Draws of a conjugate model cost nothing, however many the taxa, and then few are needed.
_MOST_CONJUGATE_DENSITIES = 400_000


class LeaveOneOut:
    """Estimates p(yᵢ | y₋ᵢ) by Pareto-smoothed importance sampling (Vehtari et al. 2017).

    `logged` names the traits that are logarithms. A run `is_pooled` if each tree counts the same.

    Attributes:
        taxa: Those that are scored; `unscored` has the other taxa with data.
        pointwise: log p(yᵢ | y₋ᵢ, θ), shaped (chain, draw, taxon), at the draws in `numbers`.
        draws_a_tree: In a pooled run, how many of those draws a tree has on average.
    """

    def __init__(
        self, run: StoredRun, model: TraitModel, logged: Collection[str], is_pooled: bool
    ) -> None:
        density, rng = PointwiseDensity(model, logged), np.random.default_rng(0)
        data, is_scored = model.process.data, density.is_scored
        self.taxa = list(compress(data.taxa, is_scored))
        self.unscored = list(compress(data.taxa, data.measured & ~is_scored))
        most = _MOST_DRAWS
        if is_pooled:
            most = max(most, _DRAWS_A_TREE * len(np.unique(run.draws["tree.index"])))
        elif not len(run.snapshots[0]):
            most = min(most, max(_MOST_CONJUGATE_DENSITIES // len(self.taxa), _FEWEST_DRAWS))

        values, numbers, trees = [], [], []
        for draw in spaced_draws(run, most):
            restore(model, draw)
            values.append(_finite_densities(density, rng))
            numbers.append(draw.number)
            trees.append(int(draw.get("tree.index", 0)))
        pointwise, self.draws_a_tree = np.array(values), math.inf
        self._within_trees: Floats | None = None
        if is_pooled:
            pointwise, self._within_trees = _averaged_over_trees(pointwise, np.array(trees))
            self.draws_a_tree = len(trees) / len(set(trees))
        self.pointwise = pointwise.reshape(run.draws.n_chains, -1, len(self.taxa))
        self.numbers = numbers[: self.pointwise.shape[1]]

    @cached_property
    def table(self) -> Table:
        """A row for each taxon with data, as in leave_one_out.csv."""
        values = self.pointwise.reshape(-1, len(self.taxa))
        log_weights, shapes = _smoothed(values)
        if self._within_trees is not None:  # the shifts have cut off the ratios' tail
            shapes = _smoothed(self._within_trees)[1]
        estimates = _log_mean_exp(log_weights + values, 0) - _log_mean_exp(log_weights, 0)
        blank = np.full(len(self.unscored), np.nan)
        return Table(
            taxon=[*self.taxa, *self.unscored],
            log_density=np.append(estimates, blank),
            pareto_k=np.append(shapes, blank),
        )

    @property
    def monte_carlo_error(self) -> float:
        """That of the sum over the reliable taxa, from the sum of their importance ratios."""
        values = self.pointwise[:, :, ~self.is_unreliable[: len(self.taxa)]]
        ratios = np.exp(values.min(axis=(0, 1)) - values)
        sums = np.sum(ratios / ratios.mean(axis=(0, 1)), axis=2)
        return float(sums.std() / np.sqrt(np.fmin(diagnostics.ess(sums), sums.size)))

    @property
    def highest_reliable_k(self) -> float:
        """The Pareto shape above which so many draws are too few (Vehtari et al. 2024)."""
        return min(1 - 1 / math.log10(max(self.pointwise[..., 0].size, 10)), 0.7)

    @property
    def is_unreliable(self) -> Bools:
        return self.table["pareto_k"] > self.highest_reliable_k


def _finite_densities(density: PointwiseDensity, rng: np.random.Generator) -> Floats:
    with suppress(np.linalg.LinAlgError):
        if np.isfinite(values := density.log_densities(rng)[density.is_scored]).all():
            return values
    raise NumericalError(
        "The taxa cannot be left out one by one: some are forecast so exactly that rounding takes "
        "over. Mend the ties or copies that the run warns of."
    )


def _smoothed(values: Floats) -> tuple[Floats, Floats]:
    """The log weights for log densities shaped (draw, taxon), and each taxon's Pareto shape."""
    from arviz_stats.base import array_stats

    if len(values) < _FEWEST_TO_SMOOTH:
        return -values, np.full(values.shape[1], np.inf)
    log_weights, shapes = -values, np.full(values.shape[1], np.nan)
    chosen = (values.std(axis=0) > _EVEN_SD) | (len(shapes) <= _MANY_TAXA)
    if chosen.any():
        with warnings.catch_warnings(action="ignore"):  # it warns of each large shape
            smoothed, shapes[chosen] = array_stats.psislw(values.T[chosen], axis=-1)
        log_weights[:, chosen] = smoothed.T
    return log_weights, shapes


def _averaged_over_trees(values: Floats, trees: Ints) -> tuple[Floats, Floats]:
    """Shift each tree's values, so that importance sampling gives the plain mean over the trees.

    Unshifted, it would reweigh the trees by the taxon that is left out. A tree's own estimate rests
    on few draws, and so lies too high. Its two halves show by how much (Quenouille 1956).
    Also return the values less their tree's mean.
    """
    shifted, centred, wholes, halves = values.copy(), values.copy(), [], []
    for tree in np.unique(trees):
        own = values[trees == tree]
        wholes.append(-_log_mean_exp(-own, 0))
        halves.append(
            [-_log_mean_exp(-half, 0) for half in (own[: -(-len(own) // 2)], own[len(own) // 2 :])]
        )
        shifted[trees == tree] -= wholes[-1]
        centred[trees == tree] -= own.mean(axis=0)
    whole, half = (
        _log_mean_exp(np.array(wholes), 0),
        _log_mean_exp(np.array(halves), 0).mean(axis=0),
    )
    return shifted + 2 * whole - half, centred


def _log_mean_exp(values: Floats, axis: int) -> Floats:
    from scipy.special import logsumexp

    return logsumexp(values, axis) - math.log(values.shape[axis])
