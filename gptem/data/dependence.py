"""Columns that follow from others: copies, recodings, transforms, sums, ratios and the like.

There is one idea. A column is seen through *views*: its values, their logarithms, their ranks, or a
mark for each of its states. It follows from other columns if one of its views is a linear function
of theirs, to within the rounding of the table. So a ratio is a sum of logarithms, and a recoding is
a sum of marks.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import compress

import attrs
import numpy as np

from gptem.arrays import Bools, Floats
from gptem.matrices import pairwise_correlations, shared_rows

_MOST_ROWS = 2_000
# Variances here are shares of a view's own. None is taken to be more exact than the first, and
# rounding to steps of over a fifth of a standard deviation is not allowed for.
_FINEST, _COARSEST, _ALLOWANCE = 4e-9, 1 / 300, 2.5
_MOST_LEFT, _LEAST_VARIANCE, _WILD = 0.02, 1e-4, 6.0
# With fewer rows than these, real traits can pass for functions of each other by chance.
_SHARED_ROWS, _SHARED_STATES, _SPARE_ROWS = 8, 20, 5
_ROWS_IN_A_STATE, _ROWS_TO_RANK, _ROWS_TO_CUT, _ROWS_NEAR_A_CUT = 3, 30, 100, 7


@attrs.frozen
class Dependence:
    """A `column` that can be computed from the `sources`, which come before it.

    Attributes:
        left: The share of its variance that they leave unexplained.
        is_linear: Whether it is a linear function of their values as they stand.
        is_rough: Whether more is left than rounding explains, though it is their plain sum,
            difference, product or ratio.
    """

    column: str
    sources: tuple[str, ...]
    left: float = 0.0
    is_linear: bool = False
    is_rough: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.sources, self.column)


@attrs.frozen(eq=False)
class _Views:
    """Standardized `values`, with the variance of each one's rounding and its own `scale`."""

    owners: Sequence[str]
    values: Floats
    rounding: Floats
    scale: Floats
    is_log: Bools
    is_mark: Bools

    def only(self, kept: Bools) -> "_Views":
        owners, values = np.array(self.owners, object)[kept].tolist(), self.values[:, kept]
        facts = self.rounding[kept], self.scale[kept], self.is_log[kept], self.is_mark[kept]
        return _Views(owners, values, *facts)

    def without(self, names: Collection[str]) -> "_Views":
        return self.only(np.array([owner not in names for owner in self.owners], bool))


def find_dependences(
    columns: Mapping[str, Floats], states: Collection[str] = (), logged: Collection[str] = ()
) -> list[Dependence]:
    """Find the `columns` that follow from earlier ones. Without them, the rest are independent.

    NaN is a gap. The numbers of `states` are only codes. Sums are looked for among the values,
    among all logarithms, and with the logarithms of just the `logged` columns.
    """
    with np.errstate(all="ignore"):
        views = _views_of(columns, states)
        found = {each.column: each for each in _in_pairs(views)}
        found |= {each.column: each for each in _in_order(views.without(found))}
        for on_logs in dict.fromkeys([(), tuple(logged), tuple(columns)]):
            rest = views.without(found)
            has_log = set(compress(rest.owners, rest.is_log)).intersection(on_logs)
            rest = rest.only(rest.is_log == np.array([x in has_log for x in rest.owners], bool))
            for block in _blocks(rest) if has_log or not on_logs else ():
                for each in _in_sums(block.without(found)):
                    found.setdefault(each.column, each)
    return [found[name] for name in columns if name in found]


def _views_of(columns: Mapping[str, Floats], states: Collection[str]) -> _Views:
    found: list[tuple[str, Floats, Floats, bool, bool]] = []
    for name, column in columns.items():
        x = column[:: len(column) // _MOST_ROWS + 1]
        if name not in states:
            steps = _steps(x)
            found.append((name, x, steps, False, False))
            if not np.any(x < 0) and 2 * np.sum(x > 0) > np.sum(x == x):
                positive = np.where(x > 0, x, np.nan)
                found.append((name, np.log(positive), steps / positive, True, False))
            continue
        codes, counts = np.unique(x[x == x], return_counts=True)
        is_told = np.minimum(counts, counts.sum() - counts) >= _ROWS_IN_A_STATE
        for code in codes[is_told][len(codes) == 2 :]:
            found.append((name, (x == code) + 0 * x, 0 * x, False, True))
    found = [view for view in found if np.fmax.reduce(view[1]) > np.fmin.reduce(view[1])]
    if not found:
        return _Views([], np.empty((0, 0)), np.empty(0), np.empty(0), *np.empty((2, 0), bool))
    owners, values, all_steps, is_log, is_mark = zip(*found, strict=True)
    centred = np.transpose(values) - np.nanmean(values, axis=1)
    largest = np.nanmax(np.abs(centred), axis=0)  # so that squares cannot underflow
    scale = largest * np.nanstd(centred / largest, axis=0)
    rounding = np.nanmean((np.transpose(all_steps) / scale) ** 2, axis=0) / 12
    rounding = np.where(rounding < _COARSEST, rounding, 0.0) + _FINEST
    return _Views(owners, centred / scale, rounding, scale, np.array(is_log), np.array(is_mark))


def _steps(x: Floats) -> Floats:
    """The step to which each value was rounded: to some decimals, or some significant digits."""

    def step_of(values: Floats) -> float:
        shifted = values * 10.0 ** np.arange(7)[:, None]
        is_whole = ~np.any(np.abs(shifted - shifted.round()) > 1e-6, axis=1)
        return 10.0 ** -is_whole.argmax() if is_whole.any() else 0.0

    powers = 10 ** np.floor(np.log10(np.abs(x)))
    return np.maximum(step_of(x), step_of(x / powers) * powers)


def _in_pairs(views: _Views) -> Iterator[Dependence]:
    """Pairs are tried on all the rows that they share, however many gaps the others have."""
    if not views.owners:
        return
    left = 1 - pairwise_correlations(views.values, _SHARED_ROWS) ** 2
    is_copy = left < _ALLOWANCE * (views.rounding + views.rounding[:, None])
    is_copy &= ~views.is_mark | (shared_rows(views.values) >= _SHARED_STATES)
    found: set[str] = set()
    pairs = np.argwhere(np.tril(is_copy, -1)).tolist()
    for j, i in sorted(pairs, key=lambda pair: views.is_log[pair].any()):
        column, source = views.owners[j], views.owners[i]
        if column != source and column not in found:
            found.add(column)
            is_linear = not (views.is_log | views.is_mark)[[i, j]].any()
            yield Dependence(column, (source,), max(left[j, i], 0.0), is_linear)


def _in_order(views: _Views) -> Iterator[Dependence]:
    """Find the pairs whose ranks never disagree: transforms, and classes cut from a measurement."""
    views = views.only(~views.is_log)
    if len(views.values) < _ROWS_TO_RANK or len(views.owners) < 2:
        return
    ranks = views.values.argsort(axis=0).argsort(axis=0) + 0 * views.values
    ranks[:, views.is_mark] = views.values[:, views.is_mark]
    closeness = np.abs(pairwise_correlations(ranks, _ROWS_TO_RANK))
    has_one_mark = views.is_mark != views.is_mark[:, None]
    for j, i in np.argwhere(np.tril(closeness > np.where(has_one_mark, 0.5, 0.98), -1)):
        pair = views.values[:, [i, j] if views.is_mark[j] else [j, i]]
        x, y = pair[~np.isnan(pair).any(axis=1)].T
        y = y * np.sign(np.corrcoef(x, y)[0, 1])
        order = np.lexsort((y, x))
        steps_in_x, steps_in_y = np.diff(x[order]), np.diff(y[order])
        if has_one_mark[i, j]:
            # A real state can follow a measurement closely, but then errs among those near the cut.
            cut, near = x[y > y.min()].min(), np.subtract(*np.quantile(x, [0.75, 0.25])) / 5
            counts = np.histogram(x, [cut - near, cut, cut + near])[0]
            is_telling = len(x) >= _ROWS_TO_CUT and counts.min() >= _ROWS_NEAR_A_CUT
        else:
            is_telling = np.sum((steps_in_x > 0) & (steps_in_y > 0)) + 1 >= _ROWS_TO_RANK
        if is_telling and steps_in_y.min() >= 0:
            yield Dependence(views.owners[j], (views.owners[i],))


def _blocks(views: _Views) -> Iterator[_Views]:
    """Sets of views to try on their complete rows. A sum has a value only where its terms do."""
    shared = shared_rows(views.values)
    covering = shared >= 0.95 * shared.diagonal()[:, None]
    sets = {row.tobytes(): row for row in (np.ones(len(shared), bool), *covering)}
    return (views.only(kept) for kept in sets.values() if kept.sum() > 1)


def _in_sums(views: _Views) -> Iterator[Dependence]:
    """Regress each view on the independent ones before it."""
    rows = views.values[~np.isnan(views.values).any(axis=1)]
    # A few slips among many rows must not hide a sum.
    rows = rows[np.all((np.abs(rows) < _WILD) | views.is_mark, axis=1)]
    # Rows that repeat a taxon's measurements tell nothing more.
    n = len(rows) if views.is_mark.any() else len(np.unique(rows @ np.sqrt(views.scale + 2)))
    if n < _SHARED_ROWS:
        return
    rows = rows - rows.mean(axis=0)
    covariance = rows.T @ rows / len(rows)
    kept, inverse = list[int](), np.empty((0, 0))
    for k in np.flatnonzero(covariance.diagonal() > _LEAST_VARIANCE).tolist():
        if (spare := n - 1 - len(kept)) < max(_SPARE_ROWS, len(kept) / 3):
            yield from _in_runs(views, covariance, k)
            return
        slopes = inverse @ covariance[kept, k]
        variance = max(covariance[k, k] - slopes @ covariance[kept, k], _FINEST / 100)
        # These terms have slopes five standard errors from 0, and must suffice by themselves.
        terms = list(compress(kept, slopes**2 * spare > 25 * variance * inverse.diagonal()))
        is_exact = variance < _MOST_LEFT * covariance[k, k] and _fits(
            views, covariance, n, k, terms
        )
        if not is_exact:
            terms = _plain_terms(views, covariance, k, kept, slopes) if n >= _ROWS_TO_RANK else []
        name, owners = views.owners[k], dict.fromkeys(views.owners[j] for j in terms)
        if sources := tuple(owner for owner in owners if owner != name):
            is_linear = not (views.is_log | views.is_mark)[[k, *terms]].any()
            yield Dependence(name, sources, variance / covariance[k, k], is_linear, not is_exact)
        elif not is_exact:
            border = np.append(-slopes, 1.0)
            inverse = np.pad(inverse, (0, 1)) + np.outer(border, border) / variance
            kept.append(k)


def _fits(views: _Views, covariance: Floats, n: int, k: int, terms: list[int]) -> bool:
    """Whether these terms leave little more of view k than rounding would, in n rows."""
    slopes = np.linalg.solve(covariance[np.ix_(terms, terms)], covariance[terms, k])
    left = (covariance[k, k] - slopes @ covariance[terms, k]) * n / (n - 1 - len(terms))
    return bool(left < _ALLOWANCE * (views.rounding[k] + slopes**2 @ views.rounding[terms]))


def _in_runs(views: _Views, covariance: Floats, first: int) -> Iterator[Dependence]:
    """With too few rows for a regression, find adjacent columns that add up to a constant.

    Only runs that end at the view `first`, or later, are new.
    """
    weights = views.scale * ~(views.is_log | views.is_mark)
    weights = weights / (weights.max() or 1.0)
    totals = np.pad(np.cumsum(np.cumsum(covariance * np.outer(weights, weights), 0), 1), (1, 0))
    rounding = np.cumsum([0.0, *(views.rounding * weights**2)])
    smallest = np.min(np.where(weights > 0, weights, np.inf)) ** 2
    start = 0
    for end in range(first + 1, len(totals)):
        left = (
            totals[end, end] + totals.diagonal()[start : end - 2] - 2 * totals[end, start : end - 2]
        )
        limit = _ALLOWANCE * (rounding[end] - rounding[start : end - 2])
        for k in np.flatnonzero(left < np.minimum(limit, _MOST_LEFT * smallest))[-1:] + start:
            if weights[k:end].all():
                yield Dependence(views.owners[end - 1], tuple(views.owners[k : end - 1]))
                start = end


def _plain_terms(
    views: _Views, covariance: Floats, k: int, kept: list[int], slopes: Floats
) -> list[int]:
    """The two or three views of which view k is nearly the sum, with signs and no other factors.

    That happens where the terms were averaged over other specimens than their sum. None of them
    may come close by itself, as near-copies would.
    """
    signs = np.round(slopes * views.scale[k] / views.scale[kept])
    terms = list(compress(kept, signs))
    if not 2 <= len(terms) <= 3 or np.abs(signs).max() > 1 or views.is_mark[[k, *terms]].any():
        return []
    weights = np.append(-signs[signs != 0] * views.scale[terms] / views.scale[k], 1.0)
    left = weights @ covariance[np.ix_([*terms, k], [*terms, k])] @ weights
    by_one = covariance[k, k] - np.max(covariance[k, terms] ** 2 / covariance[terms, terms])
    return terms if left < min(_MOST_LEFT * covariance[k, k], 0.1 * by_one) else []
