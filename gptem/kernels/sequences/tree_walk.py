"""A walk around a time tree, with Metropolis steps at each inner branch that it passes.

The walk keeps messages from both sides of its branch, for the sequences and for the traits, so a
step costs the same on any tree. It goes down and up every inner branch in turn, as one would draw
the tree's outline. It starts anywhere on that outline, with each fork's children in random order,
and takes a fixed number of strides. So its position is independent of the tree, and cannot bias it.
"""

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import inline_kernel, kernel, leaf_kernel
from gptem.kernels.numerics.random import Stream, uniform
from gptem.kernels.sequences.pruning import fill, join
from gptem.kernels.sequences.quartet import (
    FIRST,
    NOW,
    OWN,
    SECOND,
    SIBLING,
    Quartet,
    descend,
    send,
)
from gptem.kernels.sequences.walk_steps import Place, TimedTree, Traits, distance_of, take_steps


@kernel
def walk(
    stream: Stream,
    tree: TimedTree,
    traits: Traits,
    quartet: Quartet,
    has_sequences: bool,
    strides: int,
    steps: int,
    counts: Ints,
) -> None:
    """Visit `strides` inner branches in turn, and take `steps` Metropolis steps at each.

    The tree is changed in place. Without sequences, the only steps are changes of height that keep
    each branch's distance, which is its expected number of substitutions per site.
    """
    parent, children, n = tree.parent, tree.children, len(tree.parent)
    n_tips, is_updated = (n + 1) // 2, np.zeros(n, np.bool_)
    place = Place(np.empty((2, 4), np.int64), np.empty((2, 4)), np.empty((2, 4)), np.empty((2, 4)))
    for fork in range(n_tips, n):
        if uniform(stream) < 0.5:
            children[fork, 0], children[fork, 1] = children[fork, 1], children[fork, 0]
    fork = -1
    while fork < 0 or parent[fork] < 0:
        fork = n_tips + int(uniform(stream) * (n - n_tips))
    path, depth = np.empty(n_tips, np.int64), 0
    path[0] = fork
    while parent[parent[path[depth]]] >= 0:
        path[depth + 1] = parent[path[depth]]
        depth += 1
    for level in range(depth):
        _load_place(tree, quartet, has_sequences, path[depth - level], place)
        _go_down(traits, quartet, has_sequences, level, place)

    downwards = uniform(stream) < 0.5
    for _ in range(strides):
        _load_place(tree, quartet, has_sequences, fork, place)
        take_steps(stream, tree, traits, quartet, has_sequences, depth, place, steps, counts)
        below, sibling = place.node[NOW, FIRST], place.node[NOW, SIBLING]
        below = below if below >= n_tips else place.node[NOW, SECOND]
        if downwards and below >= n_tips:
            _go_down(traits, quartet, has_sequences, depth, place)
            fork, depth = below, depth + 1
            continue
        _update_from_below(tree, traits, quartet, has_sequences, fork, is_updated)
        above, is_first = parent[fork], children[parent[fork], 0] == fork
        if downwards:
            downwards = False
        elif sibling >= n_tips and (is_first or parent[above] < 0):
            fork, downwards = sibling, True
        elif parent[above] >= 0:
            fork, depth = above, depth - 1
        else:
            downwards = True
    while fork >= 0:
        _update_from_below(tree, traits, quartet, has_sequences, fork, is_updated)
        fork = parent[fork]


@inline_kernel
def _length(tree: TimedTree, node: int) -> float:
    return tree.height[tree.parent[node]] - tree.height[node]


@leaf_kernel
def _load_place(
    tree: TimedTree, quartet: Quartet, has_sequences: bool, fork: int, place: Place
) -> None:
    """Fill `place` with the four branches around a fork, and compute the subtrees' messages."""
    nodes, family = place.node[NOW], tree.children[tree.parent[fork]]
    nodes[FIRST], nodes[SECOND] = tree.children[fork, 0], tree.children[fork, 1]
    nodes[SIBLING], nodes[OWN] = family[0] + family[1] - fork, fork
    for role, node in enumerate(nodes):
        place.length[NOW, role], place.rate[NOW, role] = _length(tree, node), tree.rates[node]
        place.distance[NOW, role] = distance_of(tree, _length(tree, node), tree.rates[node])
        if has_sequences and role != OWN:
            quartet.held[NOW, role] = role
            send(quartet, node, place.distance[NOW, role], role)


@leaf_kernel
def _go_down(
    traits: Traits, quartet: Quartet, has_sequences: bool, depth: int, place: Place
) -> None:
    """Compute the messages from above for the fork in `place`, so that the walk can go below it."""
    sibling, fork = place.node[NOW, SIBLING], place.node[NOW, OWN]
    extra, own = traits.pace[sibling] * place.length[NOW, SIBLING], traits.above[depth + 1]
    _pool(traits.below[sibling], extra, traits.above[depth], 0.0, own)
    own[-1] += traits.pace[fork] * place.length[NOW, OWN]
    if has_sequences:
        descend(quartet, depth, place.distance[NOW, OWN])


@leaf_kernel
def _update_from_below(
    tree: TimedTree,
    traits: Traits,
    quartet: Quartet,
    has_sequences: bool,
    fork: int,
    is_updated: Bools,
) -> None:
    """Recompute a fork's messages from below, for the traits and for the sequences."""
    a, b = tree.children[fork, 0], tree.children[fork, 1]
    t_a, t_b, below = _length(tree, a), _length(tree, b), traits.below
    _pool(below[a], traits.pace[a] * t_a, below[b], traits.pace[b] * t_b, below[fork])
    if has_sequences:
        work = quartet.work
        work.slot[fork] ^= 0 if is_updated[fork] else 1
        is_updated[fork] = True
        fill(work.rescalings[work.slot[fork]], 0.0)
        join(
            work,
            fork,
            a,
            distance_of(tree, t_a, tree.rates[a]),
            b,
            distance_of(tree, t_b, tree.rates[b]),
        )


@inline_kernel
def _pool(x: Floats, x_branch: float, y: Floats, y_branch: float, out: Floats) -> None:
    """Merge two trait messages, after adding to each the variance of its branch."""
    share = (y[-1] + y_branch) / (x[-1] + x_branch + y[-1] + y_branch)
    for a in range(len(out) - 1):
        out[a] = y[a] + share * (x[a] - y[a])
    out[-1] = share * (x[-1] + x_branch)
