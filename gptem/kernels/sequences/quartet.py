"""The likelihood of the sequences around one inner branch, given messages from the four sides.

A fork has the children FIRST and SECOND, a SIBLING, and its OWN branch, at the top of which the
rest of the tree speaks too. A change to these four branches costs a pass or two over the sites.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import inline_kernel, leaf_kernel
from gptem.kernels.numerics.vector_rows import LANES
from gptem.kernels.sequences.pruning import Partials, dot, fill, row_of
from gptem.kernels.sequences.substitution import transition_matrix

FIRST, SECOND, SIBLING, OWN = range(4)
NOW, PROPOSED = range(2)
# Patterns for each round of products. No ratio is so extreme that 32 of them would overflow.
_BLOCK = 32 * LANES


class Quartet(NamedTuple):
    """Arrays over the sites are [category, base, pattern].

    Attributes:
        outside: For each fork on the way from the root, the chance of all that is not below it,
            given its base. Each pattern has a factor of its own, which cancels from ratios.
        messages: Room for what the three subtrees say at the tops of their branches.
        held: Which of the `messages` each of the three has, NOW and as PROPOSED.
        sites: Each pattern's likelihood, NOW and as PROPOSED.
        repeated: The patterns that do not count just once.
    """

    work: Partials
    frequencies: Floats
    counts: Floats
    repeated: Ints
    outside: Floats
    messages: Floats
    held: Ints
    sites: Floats
    products: Floats


def new_quartet(work: Partials, frequencies: Floats, counts: Floats, room: Floats) -> Quartet:
    """`room` has a place for each fork, and six more."""
    return Quartet(
        work,
        frequencies,
        counts,
        np.flatnonzero(counts != 1),
        room[6:],
        room[:6],
        np.empty((2, 3), np.int64),
        np.empty((2, len(counts))),
        np.empty(LANES),
    )


@leaf_kernel
def send(quartet: Quartet, node: int, distance: float, place: int) -> None:
    """Put into `messages[place]` what a node says at the top of its branch."""
    work, p = quartet.work, quartet.work.matrices[0]
    for category, rate in enumerate(work.site_rates):
        transition_matrix(work.eigenvalues, work.projections, rate * distance, p)
        is_tip = node < len(work.tips)
        below = work.tips[node] if is_tip else work.partials[work.slot[node], category]
        _transform(p, below, quartet.messages[place, category])


@leaf_kernel
def _transform(p: Floats, below: Floats, out: Floats) -> None:
    p_a, p_c, p_g, p_t = row_of(p, 0), row_of(p, 1), row_of(p, 2), row_of(p, 3)
    for k in range(out.shape[1]):
        x = below[0, k], below[1, k], below[2, k], below[3, k]
        out[0, k], out[1, k] = dot(p_a, x), dot(p_c, x)
        out[2, k], out[3, k] = dot(p_g, x), dot(p_t, x)


@leaf_kernel
def evaluate(quartet: Quartet, depth: int, distance: float, version: int) -> None:
    """Fill that `version` of the sites. `depth` is the parent's, and `distance` the fork's own."""
    work, p, held, messages = (
        quartet.work,
        quartet.work.matrices[0],
        quartet.held[version],
        quartet.messages,
    )
    fill(quartet.sites[version], 0.0)
    for c, rate in enumerate(work.site_rates):
        transition_matrix(work.eigenvalues, work.projections, rate * distance, p)
        for i in range(4):
            for j in range(4):
                p[i, j] *= quartet.frequencies[i]
        first, second = messages[held[FIRST], c], messages[held[SECOND], c]
        sibling, outside = messages[held[SIBLING], c], quartet.outside[depth, c]
        _meet(p, first, second, sibling, outside, quartet.sites[version])


@inline_kernel
def _both(x: Floats, y: Floats, k: int) -> tuple[float, float, float, float]:
    return x[0, k] * y[0, k], x[1, k] * y[1, k], x[2, k] * y[2, k], x[3, k] * y[3, k]


@leaf_kernel
def _meet(
    p: Floats, first: Floats, second: Floats, sibling: Floats, outside: Floats, sites: Floats
) -> None:
    p_a, p_c, p_g, p_t = row_of(p, 0), row_of(p, 1), row_of(p, 2), row_of(p, 3)
    for k in range(len(sites)):
        x = _both(first, second, k)
        sites[k] += dot(
            _both(sibling, outside, k), (dot(p_a, x), dot(p_c, x), dot(p_g, x), dot(p_t, x))
        )


@leaf_kernel
def log_ratio(quartet: Quartet) -> float:
    """Of the PROPOSED likelihood to that NOW. Most patterns are multiplied, to spare logarithms."""
    now, proposed, products = quartet.sites[NOW], quartet.sites[PROPOSED], quartet.products
    ratios, total = quartet.work.size, 0.0
    for k in range(len(now)):
        ratios[k] = proposed[k] / now[k]
    for k in quartet.repeated:
        total += quartet.counts[k] * math.log(ratios[k])
        ratios[k] = 1.0
    for start in range(0, len(ratios), _BLOCK):
        fill(products, 1.0)
        for k in range(start, min(start + _BLOCK, len(ratios)), LANES):
            for lane in range(LANES):
                products[lane] *= ratios[k + lane]
        for product in products:
            total += math.log(product)
    return total


@leaf_kernel
def descend(quartet: Quartet, depth: int, distance: float) -> None:
    """Fill `outside` for the fork, one below `depth`, from that of its parent and its sibling."""
    work, p, size = quartet.work, quartet.work.matrices[0], quartet.work.size
    sibling, out = quartet.messages[quartet.held[NOW, SIBLING]], quartet.outside[depth + 1]
    fill(size, 0.0)
    for c, rate in enumerate(work.site_rates):
        transition_matrix(work.eigenvalues, work.projections, rate * distance, p)
        _pass_down(p, sibling[c], quartet.outside[depth, c], out[c], size)
    for k in range(len(size)):
        size[k] = 1.0 / size[k]
    for c in range(len(out)):
        for base in range(4):
            for k in range(len(size)):
                out[c, base, k] *= size[k]


@leaf_kernel
def _pass_down(p: Floats, sibling: Floats, outside: Floats, out: Floats, size: Floats) -> None:
    """The process is reversible, so a message goes down a branch as it would go up."""
    p_a, p_c, p_g, p_t = row_of(p, 0), row_of(p, 1), row_of(p, 2), row_of(p, 3)
    for k in range(len(size)):
        x = _both(sibling, outside, k)
        a, c, g, t = dot(p_a, x), dot(p_c, x), dot(p_g, x), dot(p_t, x)
        out[0, k], out[1, k], out[2, k], out[3, k] = a, c, g, t
        size[k] += a + c + g + t
