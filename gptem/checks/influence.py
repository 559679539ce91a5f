"""Do a few contrasts, or the prior of the root or of K, decide the result?"""

from collections.abc import Sequence

import numpy as np

from gptem.arrays import Floats
from gptem.checks.contrasts import Contrasts
from gptem.data.wording import excerpt, listing
from gptem.matrices import pair_entries, partial_correlations, to_unit_diagonal

FALSE_ALARM_RATE = 0.01
_MOST_NAMED = 3
_NOTABLE_CHANGE = 0.1
# In standard errors of a partial correlation. Moderately correlated traits stay below half of it.
_EVIDENCE_FROM_PRIOR = 0.7
_ROUNDS = 5


def leverage_p_values(rows: Floats) -> Floats:
    """The chance of a leverage as large as each row's.

    Among n rows of k independent normal columns, a row's leverage is Beta(k/2, (n − k)/2).
    """
    from scipy.special import betainc

    axes, sizes, _ = np.linalg.svd(rows / _norms(rows), full_matrices=False)
    axes = axes[:, sizes > 1e-7]
    n, k = axes.shape
    if n <= k + 1 or k == 0:
        return np.ones(n)
    return betainc((n - k) / 2, k / 2, np.clip(1 - np.sum(axes**2, axis=1), 0, 1))


def dominance(sets: Sequence[Contrasts]) -> tuple[float, Contrasts | None]:
    """The chance of so large a leverage in any of the sets, and the set that has it."""
    chances = [len(s.values) * leverage_p_values(s.values).min(initial=1.0) for s in sets]
    if not chances:
        return 1.0, None
    alarming = [k for k, chance in enumerate(chances) if len(sets) * chance < FALSE_ALARM_RATE]
    best = min(alarming, key=lambda k: (-len(sets[k].traits), chances[k]), default=0)
    return len(sets) * min(chances), sets[best]


def dominant_message(found: Contrasts, traits: Sequence[str], mend: str) -> str:
    p_values = leverage_p_values(found.values)
    is_dominant = len(p_values) * p_values < FALSE_ALARM_RATE
    worst = np.lexsort((-np.sum((found.values / _norms(found.values)) ** 2, axis=1), p_values))
    names = [found.name(k) for k in worst[: min(is_dominant.sum(), _MOST_NAMED)]]
    more = f"; and {rest:,} more" if (rest := is_dominant.sum() - len(names)) else ""
    where = f" in {excerpt(traits[found.traits[0]])}" * (len(found.traits) == 1)
    return (
        f"Far too large a change{where} dominates the data: {'; '.join(names)}{more}. That can "
        f"make or hide edges.{_effect(found, traits)} Check those values and "
        f"branches{mend}."
    )


def _effect(found: Contrasts, traits: Sequence[str]) -> str:
    rest = found.values
    for _ in range(_ROUNDS):  # a wild tip also shows in the contrasts of its ancestors
        rest = rest[len(rest) * leverage_p_values(rest) >= FALSE_ALARM_RATE]
    with np.errstate(all="ignore"):
        before, after = (to_unit_diagonal(rows.T @ rows) for rows in (found.values, rest))
    change = np.nan_to_num(np.abs(after - before))
    i, j = np.unravel_index(change.argmax(), change.shape)
    if change[i, j] < _NOTABLE_CHANGE:
        return ""
    pair = listing(traits[found.traits[k]] for k in sorted((i, j)))
    return f" It takes the correlation of {pair} from {after[i, j]:z.2f} to {before[i, j]:z.2f}."


def root_message(whole: Contrasts) -> str | None:
    """A warning if the root lies so far from 0 that the distance counts as a shared change."""
    if whole.root is None:
        return None
    if leverage_p_values(np.vstack([whole.values, whole.root]))[-1] > FALSE_ALARM_RATE / 10:
        return None
    return (
        "The traits' means are so far from 0, where the root's prior is centred, that the model "
        "takes the distance for a change that they shared, and links them. Leave out "
        "--no-standardize, centre the traits, or lower --root-sample-size."
    )


def evidence_from_prior(whole: Contrasts, rate: Floats) -> Floats:
    """For each pair, by how many standard errors D takes its partial correlation further from 0.

    D adds to the scatter like noise in each trait. Noise in a trait that others follow closely
    makes those others look linked.
    """
    scatter, (n, p) = whole.values.T @ whole.values, whole.values.shape
    ridge = 1e-9 * np.diag(scatter.diagonal())
    alone, with_prior = (
        np.abs(pair_entries(partial_correlations(np.linalg.inv(scatter + added))))
        for added in (ridge, rate)
    )
    return np.sqrt(max(n - p, 0)) * (with_prior - alone)


def few_taxa_message(n_taxa: int, n_traits: int, is_learned: bool) -> str | None:
    if n_taxa > 1.5 * n_traits + 1:
        return None
    mend = "fewer traits" if is_learned else "--robust, which learns its scale, and fewer traits"
    return (
        f"With {n_taxa:,} taxa for {n_traits:,} traits, the prior outweighs the data, and can make "
        f"edges. Use {mend}."
    )


def prior_message(shifts: Floats, traits: Sequence[str]) -> str | None:
    if not shifts.max() > _EVIDENCE_FROM_PRIOR:
        return None
    i, j = (index[shifts > _EVIDENCE_FROM_PRIOR] for index in np.triu_indices(len(traits), 1))
    return (
        f"{listing(traits[k] for k in np.union1d(i, j))} follow other traits so closely that the "
        "prior's fixed scale outweighs what is left, which makes false edges among them. Use "
        "--robust, which learns that scale."
    )


def _norms(rows: Floats) -> Floats:
    return np.maximum(np.linalg.norm(rows, axis=0), np.finfo(float).tiny)
