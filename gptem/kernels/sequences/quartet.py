"""The likelihood of the sequences around one inner branch, given messages from its four sides.

A *message* is the probability of the bases in one part of the tree, given the base at the node
where that part is attached. The four sides of a fork's OWN branch are its children FIRST and
SECOND, its SIBLING, and the rest of the tree, which is attached at the top of the branch. A change
to the four named branches costs only a pass or two over the sites.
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
# The number of patterns that `log_ratio` multiplies before it takes logarithms. Each lane gets 32
# of them, and no ratio is so extreme that a product of 32 would overflow.
_BLOCK = 32 * LANES


class Quartet(NamedTuple):
    """The messages around one inner branch. Arrays over sites are [category, base, pattern].

    Attributes:
        counts: The number of sites that have each pattern.
        repeated: The patterns whose count is not 1.
        outside: For each fork on the path from the root, the probability of all the data that are
            not below it, given its base. Each pattern is scaled by a factor that cancels from
            ratios.
        messages: Space for the messages of FIRST, SECOND and SIBLING at the tops of their branches.
        held: The index in `messages` of each of those three, NOW and as PROPOSED.
        sites: Each pattern's likelihood, NOW and as PROPOSED.
        products: Scratch space for `log_ratio`.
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
    """Set up a `Quartet` in `room`, which must hold a message for each fork and six more."""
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
    """Carry a node's partials to the top of its branch, and store them in `messages[place]`."""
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
    """Compute each pattern's likelihood for one `version`, which is NOW or PROPOSED.

    `depth` is the depth of the fork's parent, and `distance` belongs to the fork's own branch.
    """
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
        _add_site_likelihoods(p, first, second, sibling, outside, quartet.sites[version])


@inline_kernel
def _product_at(x: Floats, y: Floats, k: int) -> tuple[float, float, float, float]:
    return x[0, k] * y[0, k], x[1, k] * y[1, k], x[2, k] * y[2, k], x[3, k] * y[3, k]


@leaf_kernel
def _add_site_likelihoods(
    p: Floats, first: Floats, second: Floats, sibling: Floats, outside: Floats, sites: Floats
) -> None:
    p_a, p_c, p_g, p_t = row_of(p, 0), row_of(p, 1), row_of(p, 2), row_of(p, 3)
    for k in range(len(sites)):
        x = _product_at(first, second, k)
        sites[k] += dot(
            _product_at(sibling, outside, k), (dot(p_a, x), dot(p_c, x), dot(p_g, x), dot(p_t, x))
        )


@leaf_kernel
def log_ratio(quartet: Quartet) -> float:
    """Return the log of the PROPOSED likelihood divided by the likelihood NOW.

    The ratios of patterns that occur once are multiplied in blocks, which saves most logarithms.
    """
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
    """Compute the fork's entry in `outside` from its parent's entry and its sibling's message.

    The parent's entry is at `depth`, and the fork's goes to `depth + 1`.
    """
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
    """Carry the product of two messages down a branch, and add each pattern's sum to `size`.

    The process is reversible, so the same matrix carries a message down as up.
    """
    p_a, p_c, p_g, p_t = row_of(p, 0), row_of(p, 1), row_of(p, 2), row_of(p, 3)
    for k in range(len(size)):
        x = _product_at(sibling, outside, k)
        a, c, g, t = dot(p_a, x), dot(p_c, x), dot(p_g, x), dot(p_t, x)
        out[0, k], out[1, k], out[2, k], out[3, k] = a, c, g, t
        size[k] += a + c + g + t
