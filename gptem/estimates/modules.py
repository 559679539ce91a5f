"""Modules: sets of traits that are linked more among themselves than with the rest."""

import numpy as np

from gptem.arrays import Bools, Floats, Ints

MOST_WITHOUT_MODULES = 10
"""Up to this many traits can be taken in at a glance, and are not sorted into modules."""


def find_modules(strengths: Floats) -> Ints:
    """Number the modules from 1, the largest first, and give 0 to a trait without any link.

    `strengths` is a symmetric matrix with 0 where there is no link. From single traits on, the two
    sets whose union raises the modularity most are joined, until none does (Clauset, Newman and
    Moore 2004).
    """
    between, module = strengths / (strengths.sum() or 1.0), np.arange(len(strengths))
    while True:
        totals = between.sum(axis=1)
        gains = np.triu(between - np.outer(totals, totals), 1)
        if gains.max() <= 0:
            break
        kept, joined = np.unravel_index(gains.argmax(), gains.shape)
        between[kept] += between[joined]
        between[:, kept] += between[:, joined]
        between[joined] = between[:, joined] = 0
        module[module == joined] = kept
    sizes = np.bincount(module)
    rank = np.argsort(np.argsort(-sizes, kind="stable")) + 1
    return np.where(sizes[module] > 1, rank[module], 0)


def order_by_module(linked: Bools, modules: Ints) -> list[int]:
    """Order the traits module by module, with those of no module last.

    Within one, they go depth first from a trait with few links, so that the edges of a forest never
    cross on a circle.
    """
    within = linked & (modules == modules[:, None])
    degree = within.sum(axis=0)
    stack = np.lexsort((degree, degree == 0, modules, modules == 0))[::-1].tolist()
    order: dict[int, None] = {}
    while stack:
        if (trait := stack.pop()) not in order:
            order[trait] = None
            stack += sorted(np.flatnonzero(within[trait]).tolist(), key=lambda k: -degree[k])
    return list(order)


def layout_of(strengths: Floats) -> tuple[list[int], Ints]:
    """The order in which to show the traits, and each one's module; 0 for all if they are few."""
    is_few = len(strengths) <= MOST_WITHOUT_MODULES
    modules = np.zeros(len(strengths), np.int64) if is_few else find_modules(strengths)
    return order_by_module(strengths > 0, modules), modules
