"""Is a column that was taken for a measurement a count, cut off, or in need of logarithms?

These checks read only the table and the tree, so they need no sampling.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping

import attrs
import numpy as np

from gptem.arrays import Floats, frozen
from gptem.checks.contrasts import taxon_means, tip_contrasts
from gptem.data.column_kinds import skewness
from gptem.data.observations import Observations
from gptem.data.tree_view import TreeView, sister_tips
from gptem.data.wording import excerpt, listing, quoted_list

FALSE_ALARM_RATE = 0.004
_FEWEST_VALUES = 15
# A tie at an extreme counts from this many cells, this share of all, and this many times the ties
# of the values next to it, which rounding would make as large.
_FEWEST_TIES, _SHARE_OF_TIES, _TIMES_THE_NEXT = 5, 0.05, 2.5
# Counts with larger values throughout are as good as measurements.
_LOW_COUNT, _FEWEST_DISTINCT, _COUNT_SKEWNESS = 5, 4, 0.5
# Logarithms change little unless the values span this factor. The other is a rank correlation.
_SMALLEST_SPAN, _NOTABLE_TREND = 3.0, 0.25


@attrs.frozen
class Shapes:
    """The traits that each check has singled out. None is in two lists, but for the limits."""

    counts: list[str]
    floors: list[str]
    ceilings: list[str]
    unlogged: list[str]

    @property
    def traits(self) -> set[str]:
        return {*self.counts, *self.floors, *self.ceilings, *self.unlogged}


def find_shapes(data: Observations, tree: TreeView, logged: Collection[str]) -> Shapes:
    """Check each measured trait. Those that are `logged` already get no advice to do so."""
    columns = {
        name: x for name, x in data.measurements().items() if np.sum(x == x) >= _FEWEST_VALUES
    }
    plain = [name for name in columns if name not in data.kinds]
    counts = [name for name in plain if _is_count(columns[name], data, tree)]
    rest = {name: column for name, column in columns.items() if name not in counts}
    has_floor = [name for name, each in data.details.items() if each.floor > -math.inf]
    has_ceiling = [name for name, each in data.details.items() if each.ceiling < math.inf]
    floors = [name for name in rest if name not in has_floor and _is_tied(rest[name])]
    ceilings = [name for name in rest if name not in has_ceiling and _is_tied(-rest[name])]
    # Next to a limit, the changes that are seen are smaller than the true ones.
    candidates = (
        x for x in rest if x not in (*floors, *ceilings, *has_floor, *has_ceiling, *logged)
    )
    rate = FALSE_ALARM_RATE / max(len(rest), 1)
    unlogged = [name for name in candidates if _wants_logs(rest[name], data, tree, rate)]
    return Shapes(counts, floors, ceilings, unlogged)


def shape_messages(shapes: Shapes, columns: Mapping[str, Floats]) -> Iterator[str]:
    if found := shapes.counts:
        yield (
            f"{listing(found)} {'look' if found[1:] else 'looks'} like a count: whole numbers, of "
            "which some are small and a few are large. Taken for a measurement, a count makes "
            f"false edges. Add --counts {quoted_list(found)}, with any exposure as in "
            "--counts A=EXPOSURE. For cases out of trials use --proportion A=TRIALS, and for a "
            "rounded measurement, --log."
        )
    limits = {"--floor": (shapes.floors, np.nanmin), "--ceiling": (shapes.ceilings, np.nanmax)}
    ties = [_tie(name, columns[name], end) for names, end in limits.values() for name in names]
    if ties:
        mends = (f"{flag} {quoted_list(names)}" for flag, (names, _) in limits.items() if names)
        yield (
            f"Many values are tied at an extreme in {listing(ties)}. Taken for exact measurements, "
            f"such ties make false edges and hide true ones. If they are at a limit, add "
            f"{' '.join(mends)}."
        )
    if found := shapes.unlogged:
        yield (
            f"The larger the values, the larger the changes in {listing(found)}, as when a trait "
            f"evolves by factors. That makes false edges. Add {quoted_list(found)} to --log."
        )


def _tie(name: str, column: Floats, end: Callable[[Floats], float]) -> str:
    return f"{excerpt(name)} ({np.sum(column == end(column)):,} at {end(column):.4g})"


def _is_count(column: Floats, data: Observations, tree: TreeView) -> bool:
    values = column[~np.isnan(column)]
    if not (0 <= values.min() <= _LOW_COUNT and np.all(values == values.round())):
        return False
    if len(np.unique(values)) < _FEWEST_DISTINCT or skewness(values) < _COUNT_SKEWNESS:
        return False
    # Sisters differ by at least the Poisson noise, which they do not in a number of toes.
    first, second = column[data.first_rows[sister_tips(tree)]]
    told = first + second > 0
    dispersions = (first - second)[told] ** 2 / (first + second)[told]
    return len(dispersions) < _FEWEST_TIES or bool(dispersions.mean() > 0.5)


def _is_tied(column: Floats) -> bool:
    """Whether many values are the smallest."""
    values = column[~np.isnan(column)]
    if (n_tied := np.sum(values == values.min())) < max(_FEWEST_TIES, _SHARE_OF_TIES * len(values)):
        return False
    others = np.unique(values, return_counts=True)[1][1:]
    return len(others) > 1 and bool(n_tied >= _TIMES_THE_NEXT * np.median(others[:3]))


def _wants_logs(column: Floats, data: Observations, tree: TreeView, rate: float) -> bool:
    """Whether changes grow with the value, and do so far less in its logarithm.

    Under Brownian motion a contrast is independent of the value at its node (Garland, Harvey and
    Ives 1992).
    """
    if not 0 < _SMALLEST_SPAN * np.nanmin(column) <= np.nanmax(column):
        return False
    trend, n = _trend(taxon_means(data, column), tree)
    if not (trend > _NOTABLE_TREND and math.erfc(trend * math.sqrt((n - 1) / 2)) / 2 < rate):
        return False
    return abs(_trend(taxon_means(data, np.log(column)), tree)[0]) < 0.6 * trend


def _trend(tips: Floats, tree: TreeView) -> tuple[float, int]:
    """The rank correlation of the contrasts' sizes with their nodes' values, and their number."""
    contrasts, levels = tip_contrasts(tree, frozen(tips[:, None]))
    if len(contrasts) < _FEWEST_TIES:
        return 0.0, len(contrasts)
    sizes, levels = (_ranks(x[:, 0]) for x in (np.abs(contrasts), levels))
    spread = math.sqrt((sizes @ sizes) * (levels @ levels))
    return float(sizes @ levels) / max(spread, 1.0), len(sizes)


def _ranks(values: Floats) -> Floats:
    """Ranks about their mean. Equal values share theirs."""
    ordered = np.sort(values)
    below, up_to = np.searchsorted(ordered, values), np.searchsorted(ordered, values, "right")
    return (below + up_to - len(values)) / 2
