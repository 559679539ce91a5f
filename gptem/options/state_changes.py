"""Has a discrete trait changed so seldom that it says little, or more often than it could?"""

from collections.abc import Iterator

import numpy as np

from gptem.arrays import Floats, Ints, frozen
from gptem.components.process import TraitProcess
from gptem.data.discrete import DiscreteTrait
from gptem.data.tree_view import accumulate
from gptem.data.wording import listing
from gptem.kernels.trees.parsimony import count_changes

_FEW = 2
_SIMULATIONS = 100
# Both are needed for a warning: in standard deviations of the simulated counts, and as a ratio.
_SURPRISE, _EXCESS = 4.0, 1.2


def too_few_changes(process: TraitProcess) -> Iterator[str]:
    """Warn of traits with few changes. Taxa that inherited a state together count as one."""
    found = [name for name, count in changes_by_liability(process).items() if count <= _FEW]
    if not found:
        return
    yield (
        f"{listing(found)} may have changed only once or twice on the tree. The edges of such a "
        "trait rest on those one or two events, however many taxa there are: anything else that "
        "changed on the same branch looks linked to it. Treat them as leads, not as findings."
    )


def too_many_changes(process: TraitProcess, options: str) -> Iterator[str]:
    """Warn of traits that change more often than simulated ones that split the taxa as evenly."""
    if process.is_noisy or process.tips.mean is not None:
        return
    tree, rng = process.branches.value, np.random.default_rng(0)
    sds = np.sqrt(process.diffusion.variances(tree))
    nodes = sds[:, None] * rng.standard_normal((len(sds), _SIMULATIONS))
    accumulate(tree, nodes)
    found, worst = [], 0.0
    for trait in process.data.discrete:
        splits = splits_of(process, trait)
        simulated = sum(
            changes_of(process, sides) for sides in _like(splits, nodes[: tree.n_tips].T)
        )
        count, usual = changes_of(process, splits).sum(), np.mean(simulated)
        # The splits of one simulated liability go together, which only widens this limit.
        if count > max(usual + _SURPRISE * np.maximum(np.std(simulated), 0.5), _EXCESS * usual):
            found.append(trait.name)
            worst = max(worst, count / usual)
    if not found:
        return
    yield (
        f"Close relatives differ in {listing(found)} more often than the model allows (up to "
        f"{worst:.2g} times the changes). Noise at the tips can distort the correlations: "
        f"use {options}."
    )


def splits_of(process: TraitProcess, trait: DiscreteTrait) -> Floats:
    """For each threshold or nominal liability, the side that each tip is on, or NaN."""
    data = process.data
    certain = np.where(data.is_vague(trait.name), np.nan, data.table[trait.name])
    codes = np.fmax.reduceat(certain, data.first_rows)
    states = np.arange(1, len(trait.states))[:, None]
    sides = codes == states if trait.kind == "nominal" else codes >= states
    return np.where(np.isnan(codes), np.nan, sides)


def changes_of(process: TraitProcess, splits: Floats) -> Ints:
    """The fewest changes that give each split, on the tree as it is now."""
    tree = process.branches.value
    return count_changes(tree.parent, tree.order, frozen(splits))


def changes_by_liability(process: TraitProcess) -> dict[str, int]:
    """The fewest changes of state that each liability must have caused."""
    counts: dict[str, int] = {}
    for trait in process.data.discrete:
        each = changes_of(process, splits_of(process, trait))
        counts |= zip(
            trait.liabilities, each if trait.kind == "nominal" else [each.sum()], strict=True
        )
    return counts


def _like(splits: Floats, liabilities: Floats) -> Iterator[Floats]:
    """For each split, the simulated liabilities cut so that as many taxa lie on each side."""
    is_seen = ~np.isnan(splits[0])
    ranks = np.full(liabilities.shape, np.nan)
    ranks[:, is_seen] = liabilities[:, is_seen].argsort(axis=1).argsort(axis=1)
    return (np.where(is_seen, ranks >= np.sum(sides == 0), np.nan) for sides in splits)
