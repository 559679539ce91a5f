"""Is a correlation in some clade far from what it is in the rest of the tree?

Under the model all contrasts have the same correlations. So those inside each large clade are
compared with all others, by Fisher's z, with Bonferroni's rule over the clades and the pairs. A
change may show in either the correlation or the partial correlation, so both are tried.
"""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from gptem.arrays import Floats, Ints
from gptem.checks.contrasts import Contrasts
from gptem.data.clade_names import clade_name, clade_sizes, spanning_tips, sum_below
from gptem.data.tree_view import TreeView
from gptem.data.wording import comma_list, listing, quoted
from gptem.matrices import pair_entries, partial_correlations, to_unit_diagonal

FALSE_ALARM_RATE = 0.002
_NOTABLE_DIFFERENCE = 0.4
_SPARE_CONTRASTS, _SMALLEST_SHARE = 10, 0.03
# Of clades that are nested, only those that differ in size by this factor are tried.
_SIZE_STEP = 1.15


@attrs.frozen
class CladeDifference:
    """The clearest large difference, and the chance of one as clear anywhere in the tree."""

    chance: float
    tree: TreeView
    node: int
    traits: tuple[int, int]
    is_partial: bool
    inside: float
    outside: float


def find_difference(found: Contrasts, tree: TreeView) -> CladeDifference | None:
    """`found` are the contrasts on `tree`. It is None if no clade differs by a lot."""
    from scipy.special import ndtr

    values, (n, p) = found.values, found.values.shape
    if found.sources is None or p < 2:
        return None
    forks, total = tree.parent[found.sources], values.T @ values
    best: tuple[float, Any] = 0.0, None
    n_tests = 0
    for node in _candidates(tree, forks, max(_SPARE_CONTRASTS + p, _SMALLEST_SHARE * n)):
        rows = values[tree.clade(node)[forks]]
        inside = _correlations(scatter := rows.T @ rows)
        outside = _correlations(total - scatter)
        # A partial correlation loses a degree of freedom to each trait that is held constant.
        errors = np.sqrt([1 / (len(rows) - k) + 1 / (n - len(rows) - k) for k in (2, p)])
        scores = np.abs(np.arctanh(inside) - np.arctanh(outside)) / errors[:, None]
        scores[np.abs(inside - outside) < _NOTABLE_DIFFERENCE] = 0.0
        n_tests += scores.size if p > 2 else 1
        kind, pair = place = np.unravel_index(scores.argmax(), scores.shape)
        if scores[place] > best[0]:
            traits = tuple(found.traits[index[pair]] for index in np.triu_indices(p, 1))
            best = scores[place], (node, traits, bool(kind), inside[place], outside[place])
    score, details = best
    return details and CladeDifference(2 * n_tests * ndtr(-score), tree, *details)


def difference_message(found: CladeDifference, traits: tuple[str, ...], caveat: str) -> str:
    tree, node = found.tree, found.node
    first, last = (tree.taxa[tips[node]] for tips in spanning_tips(tree))
    return (
        f"The {'partial ' * found.is_partial}correlation of "
        f"{listing(traits[j] for j in found.traits)} is {found.inside:z.2f} in "
        f"{clade_name(first, last, clade_sizes(tree)[node])}, but {found.outside:z.2f} in the rest "
        "of the tree. One graph for all is an average, which can hide an edge. Give that clade "
        f"its own{caveat}: --clade {quoted('clade=' + comma_list([first, last]))}"
    )


def _candidates(tree: TreeView, forks: Ints, fewest: float) -> Iterator[int]:
    """The clades that have enough contrasts inside and outside, without near-duplicates."""
    counts = sum_below(tree, np.bincount(forks, minlength=len(tree.parent)))
    is_large = (counts >= fewest) & (len(forks) - counts >= fewest)
    last_tried = np.zeros(len(counts))
    for node in tree.order[is_large[tree.order]].tolist():
        if counts[node] >= _SIZE_STEP * last_tried[node]:
            last_tried[node] = counts[node]
            yield node
        last_tried[tree.parent[node]] = max(last_tried[tree.parent[node]], last_tried[node])


def _correlations(scatter: Floats) -> Floats:
    """A row of the pairs' correlations and one of their partial correlations, short of ±1."""
    ridge = 1e-9 * scatter.diagonal() + math.ulp(1.0) * scatter.trace() + 1e-300
    plain = to_unit_diagonal(scatter + np.diag(ridge))
    both = pair_entries(np.array([plain, partial_correlations(np.linalg.inv(plain))]))
    return both.clip(-1 + 1e-12, 1 - 1e-12)
