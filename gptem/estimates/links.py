"""The evidence that a trait with several columns is linked, as a whole, to each other trait."""

from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np

from gptem.arrays import Array, Floats
from gptem.components.network import NetworkRecord
from gptem.data.observations import columns_by_owner
from gptem.estimates.pairs import weigh_evidence
from gptem.runs.table import Table


def estimate_links(
    chains: Sequence[Array], network: NetworkRecord, traits: Collection[str], ess: float
) -> Table | None:
    """The probability of any edge between the columns of one of `traits` and another trait.

    More columns make that likelier a priori, which the Bayes factor allows for. `ess` sets the
    bound for a link that was in every draw, or in none.
    """
    columns = columns_by_owner(network.owners)
    pairs = [(a, b) if a in traits else (b, a) for a, b in combinations(columns, 2)]
    if network.graph is None or not (pairs := [pair for pair in pairs if pair[0] in traits]):
        return None
    blocks, edge_prior = (
        [np.ix_(columns[a], columns[b]) for a, b in pairs],
        np.array(network.edge_prior),
    )
    graphs = (chain[network.graph] for chain in chains)
    linked = np.array([[graph[:, i, j].any(axis=(1, 2)) for i, j in blocks] for graph in graphs])
    probability = linked.mean(axis=(0, 2))
    prior = np.array([1 - chance_of_none(edge_prior[block], network) for block in blocks])
    bayes_factor, included = weigh_evidence(probability, prior, np.full(len(pairs), ess))
    return Table(
        trait=[a for a, _ in pairs],
        other=[b for _, b in pairs],
        probability=probability,
        prior_probability=prior,
        bayes_factor=bayes_factor,
        included=included,
    )


def chance_of_none(probabilities: Floats, network: NetworkRecord) -> float:
    """The prior probability of no edge at all among pairs that have these `probabilities`."""
    if not network.beta_binomial or np.any(probabilities == 1):
        return float(np.prod(1 - probabilities))
    (a, b), earlier = network.beta_binomial, np.arange(np.count_nonzero(probabilities))
    return float(np.prod((b + earlier) / (a + b + earlier)))
