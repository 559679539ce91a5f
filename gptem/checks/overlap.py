"""Are some pairs of traits measured together in far fewer taxa than the rest?"""

import numpy as np

from gptem.data.observations import Observations
from gptem.data.wording import counted, listing
from gptem.matrices import pair_entries

_FEW = 20
_TIMES_AS_MANY = 3


def sparse_overlap(data: Observations) -> str | None:
    """A warning of traits that few taxa have. Their imputed values can stand in for others."""
    counts, names = data.taxa_with_both(), np.array(data.traits)
    most = pair_entries(counts).max()
    is_sparse = (counts < _FEW) & (_TIMES_AS_MANY * counts <= most) & (most >= 2 * _FEW)
    if not is_sparse.any():
        return None
    rare = is_sparse.diagonal()
    pairs = np.argwhere(np.triu(is_sparse & ~rare & ~rare[:, None]))
    found = [
        *(f"{names[j]} ({counted(counts[j, j], 'taxon', 'taxa')})" for j in np.flatnonzero(rare)),
        *(f"{names[i]} with {names[j]} ({counts[i, j]})" for i, j in pairs),
    ]
    return (
        f"Few taxa have {listing(found)}, while other pairs of traits share up to {most:,}. The "
        "edges of such a trait rest on the prior, and it can take over those of others. Compare a "
        "run without it (--traits)."
    )
