"""The verdicts on the pairs of traits under several priors, side by side."""

from collections.abc import Mapping, Sequence

import numpy as np

from gptem.arrays import Bools
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.pairs import BAYES_FACTOR_THRESHOLD, needed_probability
from gptem.matrices import pair_entries
from gptem.runs import diagnostics
from gptem.runs.table import Table, stack

_COLUMNS = (
    "trait_a",
    "trait_b",
    "edge_probability",
    "bayes_factor",
    "correlation",
    "correlation_low",
    "correlation_high",
    "included",
)
_STANDARD_ERRORS = 2


def compare(originals: Sequence[NetworkEstimates], others: Sequence[NetworkEstimates]) -> Table:
    """The columns of `Sensitivity.table` for one rerun, except its name. Groups come in turn."""
    return stack(map(_compare_one, originals, others))


def by_prior(comparisons: Mapping[str, Table]) -> Table:
    """One table from that of each prior."""
    sizes = [table.n_rows for table in comparisons.values()]
    return Table(prior=np.repeat(list(comparisons), sizes), **stack(comparisons.values()))


def _compare_one(original: NetworkEstimates, other: NetworkEstimates) -> Table:
    changed = other.edges["included"] != original.edges["included"]
    borderline = changed.copy()
    borderline[changed] = _near_threshold(original, changed) | _near_threshold(other, changed)
    columns = {name: other.edges[name] for name in _COLUMNS}
    return other.with_group(Table(**columns, changed=changed, borderline=borderline))


def _near_threshold(result: NetworkEstimates, pairs: Bools) -> Bools:
    """For the chosen pairs, whether another seed could well give the other verdict."""
    edges, prior = result.edges, result.prior_edge_probability
    if prior is None:
        low, high = edges["correlation_low"][pairs], edges["correlation_high"][pairs]
        # For a normal posterior, an end of the interval has about this standard error.
        error = (high - low) / np.sqrt(edges["ess"][pairs])
        return ~(np.minimum(abs(low), abs(high)) > _STANDARD_ERRORS * error)

    threshold = needed_probability(pair_entries(prior)[pairs], BAYES_FACTOR_THRESHOLD)
    i, j = (index[pairs] for index in np.triu_indices(len(result.traits), 1))
    ess = diagnostics.ess(
        np.array([chain[result.record.graph][:, i, j] for chain in result.records])
    )
    ess = np.where(np.isnan(ess), edges["ess"][pairs], ess)  # an edge that never flipped has none
    error = np.sqrt(threshold * (1 - threshold) / ess)
    return ~(abs(edges["edge_probability"][pairs] - threshold) > _STANDARD_ERRORS * error)
