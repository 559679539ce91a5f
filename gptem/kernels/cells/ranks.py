"""Conversion between latent values and their ranks within the intervals that their cells allow.

Such a value may be a liability, which lies behind a discrete state. Row by row, a Kalman filter
predicts each trait from the earlier rows, and then from the row's earlier traits. That normal
distribution, cut to the interval, turns the value into a *rank* from 0 to 1 and back (Rosenblatt
1952). The prediction need only be near the truth: any choice gives a one-to-one map, whose Jacobian
is the product of these densities. A row costs one path to the root.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.cells.one_trait import COLUMN, FIRST, interval_of
from gptem.kernels.compile import kernel, leaf_kernel
from gptem.kernels.numerics.truncated_normal import mass_between, quantile_between


class Predictor(NamedTuple):
    """The tree, and for each trait its rate, its noise (above 0) and its mean in each row.

    `factor` is the Cholesky factor of the correlations of the traits, taken in the order `traits`,
    which ends with the liabilities.
    """

    parent: Ints
    length: Floats
    retention: Floats
    row_taxon: Ints
    rates: Floats
    noise: Floats
    centres: Floats
    traits: Ints
    factor: Floats


class _Messages(NamedTuple):
    """What each node has received from the rows below it, and what it has sent to its parent.

    Both arrays are [node, 2, trait], and hold a precision and that precision times the mean.
    """

    received: Floats
    sent: Floats


@kernel
def convert_ranks(
    predictor: Predictor,
    layout: Ints,
    states: Ints,
    gaps: Floats,
    intervals: Floats,
    values: Floats,
    ranks: Floats,
    to_ranks: bool,
) -> float:
    """Fill `ranks` from `values` if `to_ranks` is true, and otherwise `values` from `ranks`.

    Either way, return the log Jacobian of the map from values to ranks. A rank r is stored as the
    pair (r, 1 − r), since either number may be tiny. The `intervals` of the cells that are not
    states are shaped (row, trait, 2), and are empty for a value that must stay as it is.
    """
    (n_rows, p), n = values.shape, len(predictor.parent)
    messages = _Messages(np.zeros((n, 2, p)), np.zeros((n, 2, p)))
    path, mean, variance = np.empty(n, np.int64), np.empty(p), np.empty(p)
    innovations, known, log_jacobian = np.empty(p), np.empty((p, 1)), 0.0
    for row in range(n_rows):
        _predict(predictor, messages, row, path, mean, variance)
        # Until they are visited, the liabilities of a nominal trait put no bounds on each other.
        for k, place in enumerate(layout):
            is_largest = place[COLUMN] == place[FIRST] + states[k, row] - 1
            known[place[COLUMN], 0] = math.inf if is_largest else -math.inf
        for turn, j in enumerate(predictor.traits):
            innovations[turn], k = 0.0, turn - (p - len(layout))
            if math.isnan(values[row, j]):
                continue
            centre, sd = predictor.centres[row, j] + mean[j], math.sqrt(variance[j])
            for earlier in range(turn):
                centre += sd * predictor.factor[turn, earlier] * innovations[earlier]
            sd *= predictor.factor[turn, turn]
            x = (values[row, j] - centre) / sd
            low, high = intervals[row, j, 0], intervals[row, j, 1]
            if k >= 0:
                low, high = interval_of(known, 0, layout[k], states[k, row], gaps)
            if low < high:
                low, high, rank = (low - centre) / sd, (high - centre) / sd, ranks[row, j]
                mass = mass_between(low, high)
                if to_ranks:
                    rank[0], rank[1] = mass_between(low, x) / mass, mass_between(x, high) / mass
                else:
                    x = quantile_between(low, high, rank[0] * mass, rank[1] * mass)
                    values[row, j] = centre + sd * x
                if not (mass > 0.0 and rank[0] > 0.0 and rank[1] > 0.0 and math.isfinite(x)):
                    return math.nan
                log_jacobian -= 0.5 * x * x + math.log(sd * mass)
            innovations[turn], known[j, 0] = x, values[row, j]
        _absorb(predictor, messages, row, values[row])
    return log_jacobian


@leaf_kernel
def _predict(
    predictor: Predictor, messages: _Messages, row: int, path: Ints, mean: Floats, variance: Floats
) -> None:
    """Fill `mean` and `variance` with each trait's prediction for a row from the earlier rows."""
    count, node = 0, predictor.row_taxon[row]
    while node >= 0:
        path[count], count, node = node, count + 1, predictor.parent[node]
    for j in range(len(mean)):
        mean[j] = variance[j] = 0.0
    for step in range(count - 1, -1, -1):
        node, below, is_fork = path[step], path[max(step - 1, 0)], 1.0 if step else 0.0
        kept = predictor.retention[node] if len(predictor.retention) else 1.0
        for j in range(len(mean)):
            own = kept * kept * variance[j] + predictor.length[node] * predictor.rates[j]
            precision = messages.received[node, 0, j] - is_fork * messages.sent[below, 0, j]
            pull = messages.received[node, 1, j] - is_fork * messages.sent[below, 1, j]
            share = 1.0 / (1.0 + own * max(precision, 0.0))
            mean[j], variance[j] = share * (kept * mean[j] + own * pull), share * own
    for j in range(len(mean)):
        variance[j] += predictor.noise[j]


@leaf_kernel
def _absorb(predictor: Predictor, messages: _Messages, row: int, values: Floats) -> None:
    """Add a row's values to the messages on the path from its tip to the root."""
    (received, sent), node = messages, predictor.row_taxon[row]
    for j in range(len(values)):
        if not math.isnan(values[j]):
            received[node, 0, j] += 1.0 / predictor.noise[j]
            received[node, 1, j] += (values[j] - predictor.centres[row, j]) / predictor.noise[j]
    while predictor.parent[node] >= 0:
        above = predictor.parent[node]
        kept = predictor.retention[node] if len(predictor.retention) else 1.0
        for j in range(len(values)):
            share = kept / (
                1.0 + predictor.length[node] * predictor.rates[j] * received[node, 0, j]
            )
            precision, pull = kept * share * received[node, 0, j], share * received[node, 1, j]
            received[above, 0, j] += precision - sent[node, 0, j]
            received[above, 1, j] += pull - sent[node, 1, j]
            sent[node, 0, j], sent[node, 1, j] = precision, pull
        node = above
