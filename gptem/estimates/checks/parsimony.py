"""How often discrete traits must have changed on the tree."""

import numpy as np

from gptem.arrays import Floats, Ints, frozen
from gptem.components.process import TraitProcess
from gptem.data.discrete import DiscreteTrait
from gptem.kernels.trees.parsimony import count_changes


def splits_of(process: TraitProcess, trait: DiscreteTrait) -> Floats:
    """For each threshold or nominal liability, the side that each tip is on, or NaN."""
    data = process.data
    by_row = trait.codes(data.values[:, data.columns_of(trait)])
    codes = np.maximum.reduceat(by_row, data.first_rows)
    states = np.arange(1, len(trait.states))[:, None]
    sides = codes == states if trait.kind == "nominal" else codes >= states
    return np.where(codes < 0, np.nan, sides)


def changes_of(process: TraitProcess, splits: Floats) -> Ints:
    """The fewest that give each split, on the tree as it is now."""
    tree = process.branches.value
    return count_changes(tree.parent, tree.order, frozen(splits))


def changes_by_liability(process: TraitProcess) -> Ints:
    counts = []
    for trait in process.data.discrete:
        each = changes_of(process, splits_of(process, trait))
        counts += list(each) if trait.kind == "nominal" else [each.sum()]
    return np.array(counts, np.int64)
