"""Numbers that tell the same clade in different trees."""

from functools import cache

import numpy as np

from gptem.arrays import Ints, frozen
from gptem.kernels.trees.clades import combine_keys


def clade_keys(n_tips: int, parent: Ints) -> Ints:
    """For nodes that come before their parents, numbers that depend only on the tips below them.

    The trees must list their taxa in the same order. Two different clades share a key with
    probability 2⁻⁶⁴ (Zobrist 1970).
    """
    keys = np.zeros(len(parent), np.int64)
    keys[:n_tips] = _tip_keys(n_tips)
    combine_keys(parent, keys)
    return keys


@cache
def _tip_keys(n_tips: int) -> Ints:
    return frozen(np.random.PCG64(0).random_raw(n_tips).view(np.int64), np.int64)
