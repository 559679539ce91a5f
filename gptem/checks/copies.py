"""Does noise hide all that tells some closely correlated traits apart?

What has evolved in such traits may be exact copies of each other. Any graph that joins them then
fits alike, so each edge among them gets a probability of about ¾ without any evidence for it.
"""

import numpy as np

from gptem.arrays import Floats
from gptem.data.observations import Observations
from gptem.data.wording import listing, quoted_list
from gptem.matrices import correlations, diagonals

_NEAR_COPY = 0.975
# In the posterior of the share of a trait's variance that the others leave unexplained, the upper
# decile is this many times the lower one. Eight exact measurements would tell as much.
_UNRESOLVED = 3.5


def copies_message(precisions: Floats, data: Observations) -> str | None:
    """A warning of three traits or more that the data cannot tell apart, given draws of K."""
    own_shares = 1 / (diagonals(precisions) * diagonals(np.linalg.inv(precisions)))
    low, high = np.quantile(own_shares, [0.1, 0.9], axis=0)
    is_close = np.abs(np.median(correlations(precisions), axis=0)) > _NEAR_COPY
    sizes = is_close.sum(axis=1) * (high > _UNRESOLVED * low)
    if sizes.max() < 3:
        return None
    group = np.flatnonzero(is_close[sizes.argmax()])
    names = [data.traits[j] for j in group]
    measured = [data.traits[j] for j in group if not data.is_latent[j]]
    mend = (
        " To ask whether the others are linked beyond one of them, hold that constant, as in "
        f"--covariates {quoted_list(measured[:1])}."
    )
    return (
        f"Within their noise, {listing(names)} may have evolved as exact copies of each other. "
        "They are surely linked, but the data cannot say which pairs directly, so do not take an "
        f"edge among them for a finding.{mend if measured else ''}"
    )
