"""Links that are sure, though their partner is not."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from gptem.arrays import Array, Bools, Floats
from gptem.components.network import NetworkRecord
from gptem.data.observations import same_owner
from gptem.estimates.links import chance_of_none
from gptem.estimates.pairs import SURE_BAYES_FACTOR, needed_probability, weigh_evidence
from gptem.runs.table import Table

_SIZES = 2, 3


@attrs.frozen
class Rivals:
    """A trait with an edge to at least one of some `partners`, though no such edge is included.

    Attributes:
        partners: The likeliest comes first.
        each: The probability of the edge to each of them.
        probability: That of an edge to any of them.
    """

    trait: str
    partners: tuple[str, ...]
    each: tuple[float, ...]
    probability: float
    bayes_factor: float


def find_rivals(
    chains: Sequence[Array], network: NetworkRecord, included: Bools, ess: Floats
) -> list[Rivals]:
    """For each trait, the smallest sets of rivals. The most probable come first.

    The matrix `ess` sets the bound on the Bayes factor of a link that was in every draw.
    """
    is_open = ~included & ~same_owner(network.owners) & (np.array(network.edge_prior) > 0)
    np.fill_diagonal(is_open, False)
    found: list[Rivals] = []
    for trait, others in enumerate(is_open):
        edges = np.concatenate([chain[network.graph][:, trait] for chain in chains])
        found += _of_trait(trait, edges & others, network, ess[trait])
    return sorted(found, key=lambda rivals: (-rivals.probability, len(rivals.partners)))


def distinct(found: Sequence[Rivals]) -> list[Rivals]:
    """The sets that share no edge with a more probable one. The others mostly repeat those."""
    kept, taken = [], set[frozenset[str]]()
    for rivals in found:
        edges = {frozenset((rivals.trait, partner)) for partner in rivals.partners}
        if not edges & taken:
            kept.append(rivals)
            taken |= edges
    return kept


def rivals_table(found: Sequence[Rivals]) -> Table:
    """The table that rivals.csv holds."""
    return Table(
        trait=np.array([each.trait for each in found], dtype=str),
        partners=np.array(["|".join(map(_escaped, each.partners)) for each in found], dtype=str),
        probability=[each.probability for each in found],
        bayes_factor=[each.bayes_factor for each in found],
    )


def _of_trait(trait: int, edges: Bools, network: NetworkRecord, ess: Floats) -> Iterator[Rivals]:
    """`edges` has a row for each draw, and marks the trait's edges that are not included."""
    each, priors = edges.mean(axis=0), np.array(network.edge_prior[trait])
    smaller: list[set[int]] = []
    for size in _SIZES:
        least_prior = 1 - chance_of_none(np.sort(priors[each > 0])[:size], network)
        least = needed_probability(np.array(least_prior), SURE_BAYES_FACTOR).item()
        for members in _probable_sets(edges, size, least):
            if any(other < set(members) for other in smaller):
                continue
            probability = edges[:, members].any(axis=1).mean(keepdims=True)
            prior = np.array([1 - chance_of_none(priors[members], network)])
            evidence = weigh_evidence(
                probability, prior, ess[members].min(keepdims=True), SURE_BAYES_FACTOR
            )
            if evidence[1].item():
                smaller.append(set(members))
                yield Rivals(
                    network.traits[trait],
                    tuple(network.traits[k] for k in members),
                    tuple(each[members].tolist()),
                    probability.item(),
                    evidence[0].item(),
                )


def _probable_sets(edges: Bools, size: int, least: float) -> Iterator[list[int]]:
    """The sets of two or three columns of which at least this share of the rows has one."""
    each = edges.mean(axis=0)
    order = np.argsort(-each, kind="stable")[: np.count_nonzero(each)]
    lacks = ~edges[:, order]
    for lead in [[]] if size == 2 else [[k] for k in range(len(order))]:
        start = lead[0] + 1 if lead else 0
        if each[order[[*lead, *range(start, len(order))][:size]]].sum() < least:
            return
        rest = lacks[lacks[:, lead].all(axis=1), start:].astype(np.float32)
        is_probable = np.triu(rest.T @ rest <= (1 - least) * len(edges), 1)
        yield from (order[[*lead, *pair]].tolist() for pair in start + np.argwhere(is_probable))


def _escaped(name: str) -> str:
    return name.replace("\\", "\\\\").replace("|", "\\|")
