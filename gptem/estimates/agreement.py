"""How far the chains of a run agree about an estimated tree."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.data.tree import Tree
from gptem.estimates.clades import Census

_LEAST_FREQUENCY = 0.1  # as in MrBayes
_DISPUTED_GAP = 0.1


class CladeAgreement:
    """The clades that any of the `chains` of trees has often, without the root.

    Attributes:
        frequencies: A row for each such clade, with a column for each chain.
        gaps: The range of each row.
        split_sd: The average standard deviation of split frequencies. As MrBayes does for trees
            with a clock, it takes the splits to be rooted, and divides the squares by n − 1.
    """

    def __init__(self, chains: Sequence[Sequence[Tree]]) -> None:
        trees, sizes = [tree for chain in chains for tree in chain], list(map(len, chains))
        census, self.taxa = Census(trees, np.ones(len(trees))), trees[0].taxa
        counts = np.zeros((len(census.keys), len(chains)))
        np.add.at(counts, (census.clade, np.repeat(np.arange(len(chains)), sizes)[census.owner]), 1)
        common = np.flatnonzero((counts / sizes).max(axis=1) >= _LEAST_FREQUENCY).tolist()
        tips = {k: each for k in common if len(each := census.tips_of(k)) < len(self.taxa)}
        self._tips, self.frequencies = list(tips.values()), counts[list(tips)] / sizes
        self.gaps, self._sds = np.ptp(self.frequencies, axis=1), self.frequencies.std(1, ddof=1)
        self.split_sd = float(self._sds.mean()) if tips else 0.0

    @cached_property
    def blame(self) -> dict[str, float]:
        """The taxa that the chains place differently, each with its share of the disagreement.

        A disputed clade is set beside the nearest one that is usual in the chain which has it
        least. The taxa that would have to move share its standard deviation, much as in the
        instability score of Lemoine et al. (2018). The largest share comes first.
        """
        scores = np.zeros(len(self.taxa))
        members = np.zeros((len(self._tips), len(self.taxa)), bool)
        for row, tips in zip(members, self._tips, strict=True):
            row[tips] = True
        for k in np.flatnonzero(self.gaps > _DISPUTED_GAP):
            is_usual = self.frequencies[:, self.frequencies[k].argmin()] > 0.5
            is_usual[k] = False
            scores += self._sds[k] * _movers(self._tips[k], members[is_usual] ^ members[k])
        order = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores)]
        return {self.taxa[k]: scores[k] / scores.sum() for k in order}


def _movers(tips: Ints, differences: Bools) -> Floats:
    """Shares of 1 for the taxa in the smallest `differences` between a clade and others."""
    distances = differences.sum(axis=1)
    # A single tip and the whole tree are clades of every tree too.
    n_outside = differences.shape[1] - len(tips)
    nearest = distances.min(initial=min(len(tips) - 1, n_outside))
    is_inside = np.isin(np.arange(differences.shape[1]), tips)
    moved = differences[distances == nearest].sum(axis=0)
    moved += (nearest == len(tips) - 1) * nearest * is_inside + (nearest == n_outside) * ~is_inside
    return moved / moved.sum()
