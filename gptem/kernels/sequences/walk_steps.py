"""The Metropolis steps that a walk around the tree takes at one inner branch."""

import math
from typing import NamedTuple

from gptem.arrays import Floats, Ints
from gptem.kernels.compile import inline_kernel, leaf_kernel
from gptem.kernels.numerics.random import Stream, normal, uniform
from gptem.kernels.sequences.pruning import rounded
from gptem.kernels.sequences.quartet import (
    FIRST,
    NOW,
    OWN,
    PROPOSED,
    SECOND,
    SIBLING,
    Quartet,
    evaluate,
    log_ratio,
    send,
)

# The kinds of step. `counts` holds two numbers for each kind: steps proposed, and steps accepted.
HEIGHT, INTERCHANGE, RATE = range(3)


class TimedTree(NamedTuple):
    """The tree and branch rates that the walk changes, with the constants of their priors.

    `spread` is the standard deviation of the log rates, and 0 means a strict clock. The tree's log
    prior is −`birth_rate` × its length − `merge_rate` × the time summed over all pairs of lineages.
    """

    parent: Ints
    children: Ints
    height: Floats
    rates: Floats
    clock_rate: float
    spread: float
    birth_rate: float
    merge_rate: float
    n_sites: float


class Traits(NamedTuple):
    """The messages of independent Brownian traits. With no traits, they do not affect the walk.

    A message is a row with a mean for each trait, followed by the variance of those means.

    Attributes:
        pace: The rate of the traits on each branch.
        below: For each node, the message from the tips below it.
        above: For each fork on the path from the root, the message from the rest of the tree.
    """

    pace: Floats
    below: Floats
    above: Floats


class Place(NamedTuple):
    """The four branches around the fork that the walk is visiting.

    Each array is indexed by NOW or PROPOSED, and then by FIRST, SECOND, SIBLING or OWN.
    """

    node: Ints
    length: Floats
    rate: Floats
    distance: Floats


@inline_kernel
def distance_of(tree: TimedTree, length: float, rate: float) -> float:
    """Return a branch's expected number of substitutions per site."""
    return rounded(length * (tree.clock_rate * rate))


@leaf_kernel
def _trait_density(traits: Traits, depth: int, nodes: Ints, length: Floats) -> float:
    """Return the log density of the three contrasts among the four sides of the branch.

    These are the only part of the traits' likelihood that a step can change.
    """
    a, b, s = traits.below[nodes[FIRST]], traits.below[nodes[SECOND]], traits.below[nodes[SIBLING]]
    rest, pace = traits.above[depth], traits.pace
    v_a = a[-1] + pace[nodes[FIRST]] * length[FIRST]
    v_b = b[-1] + pace[nodes[SECOND]] * length[SECOND]
    v_s = s[-1] + pace[nodes[SIBLING]] * length[SIBLING]
    inner, outer = 1.0 / (v_a + v_b), 1.0 / (v_s + rest[-1])
    across = 1.0 / (v_a * v_b * inner + v_s * rest[-1] * outer + pace[nodes[OWN]] * length[OWN])
    squares = 0.0
    for j in range(len(rest) - 1):
        x, y = a[j] - b[j], s[j] - rest[j]
        z = (a[j] - v_a * inner * x) - (s[j] - v_s * outer * y)
        squares += x * x * inner + y * y * outer + z * z * across
    return 0.5 * ((len(rest) - 1) * math.log(inner * outer * across) - squares)


@leaf_kernel
def take_steps(
    stream: Stream,
    tree: TimedTree,
    traits: Traits,
    quartet: Quartet,
    has_sequences: bool,
    depth: int,
    place: Place,
    steps: int,
    counts: Ints,
) -> None:
    """Take `steps` Metropolis steps at the branch in `place`, and add them to `counts`."""
    density = _trait_density(traits, depth, place.node[NOW], place.length[NOW])
    is_evaluated = False
    for _ in range(steps):
        kind = _choose_kind(stream, tree, has_sequences)
        ratio, height = _propose(stream, tree, kind, place)
        new_density = _trait_density(traits, depth, place.node[PROPOSED], place.length[PROPOSED])
        ratio += new_density - density + _log_prior_ratio(tree, height, place)
        counts[2 * kind] += 1
        if has_sequences and ratio > -math.inf:
            if not is_evaluated:
                evaluate(quartet, depth, place.distance[NOW, OWN], NOW)
                is_evaluated = True
            ratio += _sequence_ratio(quartet, depth, place)
        if ratio > math.log(uniform(stream)):
            _accept(tree, quartet, has_sequences, height, place)
            density = new_density
            counts[2 * kind + 1] += 1


@inline_kernel
def _choose_kind(stream: Stream, tree: TimedTree, has_sequences: bool) -> int:
    if not has_sequences:
        return HEIGHT
    choice = uniform(stream)
    if choice < 0.4:
        return INTERCHANGE
    return RATE if tree.spread and choice < 0.95 else HEIGHT


@leaf_kernel
def _propose(stream: Stream, tree: TimedTree, kind: int, place: Place) -> tuple[float, float]:
    """Fill in what is PROPOSED. Return the log Hastings ratio, and the fork's new height.

    The ratio is for the heights and the logarithms of the rates.
    """
    for role in range(4):
        place.node[PROPOSED, role], place.rate[PROPOSED, role] = (
            place.node[NOW, role],
            place.rate[NOW, role],
        )
        place.length[PROPOSED, role] = place.length[NOW, role]
        place.distance[PROPOSED, role] = place.distance[NOW, role]
    nodes, height = place.node[PROPOSED], tree.height
    if kind == RATE:
        return _change_rate(stream, tree, place), height[nodes[OWN]]
    top = height[tree.parent[nodes[OWN]]]
    room = top - max(height[nodes[FIRST]], height[nodes[SECOND]])
    share, ratio = place.length[NOW, OWN] / room, 0.0
    if kind == HEIGHT:  # step on the logit scale, so that a short branch takes small steps
        odds = share / (1.0 - share) * math.exp(1.8 * uniform(stream) * normal(stream))
        old, share = share, odds / (1.0 + odds)
        ratio = math.log(share * (1.0 - share) / (old * (1.0 - old)))
    else:
        leaving = FIRST if uniform(stream) < 0.5 else SECOND
        for row in (place.rate[PROPOSED], place.length[PROPOSED], place.distance[PROPOSED]):
            row[leaving], row[SIBLING] = row[SIBLING], row[leaving]
        nodes[leaving], nodes[SIBLING] = nodes[SIBLING], nodes[leaving]
        old, room = room, top - max(height[nodes[FIRST]], height[nodes[SECOND]])
        ratio = math.log(room / old)
        if not tree.spread and uniform(stream) < 0.5:
            share = uniform(stream)
    new = top - share * room
    for role in range(4):
        length = (new if role <= SECOND else top) - (new if role == OWN else height[nodes[role]])
        if not length > 0.0:
            return -math.inf, new
        # Under a relaxed clock, the rate changes so that the distance stays the same. The new
        # branch of an interchange keeps its rate instead, half of the time.
        if tree.spread and not (kind == INTERCHANGE and role == OWN and uniform(stream) < 0.5):
            place.rate[PROPOSED, role] = place.distance[PROPOSED, role] / (length * tree.clock_rate)
        else:
            place.distance[PROPOSED, role] = distance_of(tree, length, place.rate[PROPOSED, role])
        place.length[PROPOSED, role] = length
    return ratio, new


@inline_kernel
def _change_rate(stream: Stream, tree: TimedTree, place: Place) -> float:
    """Propose a new rate for one of the four branches, and return the log Hastings ratio.

    The more substitutions the branch has, the smaller the step.
    """
    role = int(uniform(stream) * 4)
    rate, length = place.rate[PROPOSED], place.length[NOW, role]
    before = tree.spread**-2 + 0.5 * tree.n_sites * place.distance[NOW, role]
    step = 2.2 * normal(stream) / math.sqrt(before)
    rate[role] *= math.exp(step)
    place.distance[PROPOSED, role] = distance_of(tree, length, rate[role])
    after = tree.spread**-2 + 0.5 * tree.n_sites * place.distance[PROPOSED, role]
    return 0.5 * (math.log(after / before) - (after - before) * (step / 2.2) ** 2)


@leaf_kernel
def _log_prior_ratio(tree: TimedTree, height: float, place: Place) -> float:
    ratio, fork = 0.0, place.node[NOW, OWN]
    old = tree.height[fork]
    for role in range(4 if tree.spread else 0):
        if place.rate[PROPOSED, role] != place.rate[NOW, role]:
            before = math.log(place.rate[NOW, role]) / tree.spread + 0.5 * tree.spread
            after = math.log(place.rate[PROPOSED, role]) / tree.spread + 0.5 * tree.spread
            ratio += 0.5 * (before * before - after * after)
    if tree.merge_rate and height != old:
        # Raising the fork adds a lineage over that span of time, which pairs with every other.
        pairs = old - height
        for node, other in enumerate(tree.height):
            if node != fork:
                span = max(height, other) - max(old, other)
                pairs += span if 2 * node < len(tree.height) else -span
        ratio -= tree.merge_rate * pairs
    return ratio - tree.birth_rate * (height - old)


@leaf_kernel
def _sequence_ratio(quartet: Quartet, depth: int, place: Place) -> float:
    """Return the log likelihood ratio of the sequences for the proposal.

    A subtree whose distance is unchanged keeps its message, even if it has changed its role.
    """
    held = quartet.held
    for role in range(3):
        for before in range(3):
            if place.node[NOW, before] == place.node[PROPOSED, role]:
                held[PROPOSED, role] = held[NOW, before]
                if place.distance[NOW, before] != place.distance[PROPOSED, role]:
                    held[PROPOSED, role] = (held[NOW, before] + 3) % 6
                    node, distance = place.node[PROPOSED, role], place.distance[PROPOSED, role]
                    send(quartet, node, distance, held[PROPOSED, role])
    evaluate(quartet, depth, place.distance[PROPOSED, OWN], PROPOSED)
    return log_ratio(quartet)


@leaf_kernel
def _accept(
    tree: TimedTree, quartet: Quartet, has_sequences: bool, height: float, place: Place
) -> None:
    nodes, fork = place.node[NOW], place.node[NOW, OWN]
    above = tree.parent[fork]
    for role in range(4):
        nodes[role], place.length[NOW, role] = (
            place.node[PROPOSED, role],
            place.length[PROPOSED, role],
        )
        place.distance[NOW, role] = place.distance[PROPOSED, role]
        tree.rates[nodes[role]] = place.rate[NOW, role] = place.rate[PROPOSED, role]
        tree.parent[nodes[role]] = fork if role <= SECOND else above
    tree.children[fork, 0], tree.children[fork, 1] = nodes[FIRST], nodes[SECOND]
    tree.children[above, int(tree.children[above, 0] == fork)] = nodes[SIBLING]
    tree.height[fork] = height
    if has_sequences:
        for role in range(3):
            quartet.held[NOW, role] = quartet.held[PROPOSED, role]
        for k in range(quartet.sites.shape[1]):
            quartet.sites[NOW, k] = quartet.sites[PROPOSED, k]
