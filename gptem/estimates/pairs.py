"""The estimates for each pair of traits."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gptem.arrays import Array, Bools, Floats
from gptem.components.network import NetworkRecord
from gptem.estimates import quantities
from gptem.matrices import pair_entries, partial_correlations
from gptem.runs import diagnostics
from gptem.runs.table import Table

BAYES_FACTOR_THRESHOLD = math.sqrt(10)
SURE_BAYES_FACTOR = 10.0
"""What it takes to report a link whose place is open."""

PRESENT, UNDECIDED, ABSENT = "present", "undecided", "absent"


def estimate_pairs(
    chains: Sequence[Array],
    network: NetworkRecord,
    n_taxa: Array,
    in_units: Callable[[Array], Floats],
) -> Table:
    """The table that edges.csv holds.

    `in_units` gives K in the units to report. `n_taxa` counts the taxa that have both traits of
    each pair.
    """
    graph, field = network.graph, network.precision
    correlations = np.array([quantities.pair_correlations(records, field) for records in chains])
    mean, (low, high) = correlations.mean(axis=(0, 1)), diagnostics.hpd(correlations)
    ess = diagnostics.ess(correlations)
    n_draws = len(chains) * len(chains[0])

    if graph is None:
        probability = bayes_factor = np.full(len(mean), np.nan)
        included = (low > 0) | (high < 0)
    else:
        probability = pair_entries(np.mean([c[graph].mean(axis=0) for c in chains], axis=0))
        effective = np.fmin(ess, n_draws)
        prior = pair_entries(np.array(network.edge_prior))
        bayes_factor, included = weigh_evidence(probability, prior, effective)

    def sums(records: Array) -> Floats:
        agrees = np.ones((len(records), len(mean)), dtype=bool)
        if graph is not None:
            agrees = pair_entries(records[graph]) == included
        partial = pair_entries(partial_correlations(records[field]))
        precision = agrees * pair_entries(in_units(records))
        return np.array([[partial.sum(axis=0), precision.sum(axis=0), agrees.sum(axis=0)]])

    partial, precision, agreeing = sum(quantities.in_blocks(sums, c).sum(axis=0) for c in chains)  # type: ignore[misc]
    return Table(
        **quantities.pair_names(network.traits),
        edge_probability=probability,
        bayes_factor=bayes_factor,
        included=included,
        correlation=mean,
        correlation_low=low,
        correlation_high=high,
        sign_probability=sign_probability(correlations),
        partial_correlation=partial / n_draws,
        precision=precision / np.maximum(agreeing, 1),
        ess=ess,
        r_hat=diagnostics.r_hat(correlations),
        edge_mcse=probability if graph is None else edge_errors(chains, graph),
        n_taxa=n_taxa,
    )


def edge_errors(chains: Sequence[Array], graph: str) -> Floats:
    """The Monte Carlo standard error of each edge's probability; 0 if it never flipped."""
    edges = np.array([pair_entries(records[graph]) for records in chains])
    probability = edges.mean(axis=(0, 1))
    variance = probability * (1 - probability)
    return np.where(variance > 0, np.sqrt(variance / diagnostics.ess(edges)), 0.0)


def weigh_evidence(
    probability: Floats, prior: Floats, ess: Floats, threshold: float = BAYES_FACTOR_THRESHOLD
) -> tuple[Floats, Bools]:
    """Bayes factors to print, and whether each estimate reaches the `threshold`.

    An edge that was in every draw, or in none, gets a bound: the probability of what was never
    seen in n independent draws is below 1 − 0.05^(1/n), about 3/n, with 95% confidence. The bound
    decides nothing. An edge that the prior forces in or out has no Bayes factor.
    """
    unseen = np.minimum(1 - 0.05 ** (1 / ess), 0.5)
    bounded = np.select([probability == 0, probability == 1], [unseen, 1 - unseen], probability)
    free = np.where((prior > 0) & (prior < 1), prior, np.nan)
    bayes_factor = bounded / (1 - bounded) * (1 - free) / free
    return bayes_factor, probability >= needed_probability(prior, threshold)


def needed_probability(prior: Floats, bayes_factor: float) -> Floats:
    """The posterior probability that gives this Bayes factor; infinite if the prior is 0."""
    with np.errstate(divide="ignore"):
        return np.where(prior > 0, 1 / (1 + (1 - prior) / (bayes_factor * prior)), np.inf)


def verdicts(edges: Table, network: NetworkRecord) -> Array:
    """For each pair, whether the data are for its edge, against it, or leave it open.

    It takes the same strength of evidence either way. Without a graph, nothing is shown absent.
    Where the run has learned that edges are rare, that alone must not count against a pair, so the
    evidence is measured from that rate.
    """
    is_absent = np.zeros(edges.n_rows, bool)
    if network.graph:
        probability, prior = edges["edge_probability"], pair_entries(np.array(network.edge_prior))
        if network.beta_binomial:
            (a, b), is_free = network.beta_binomial, (prior > 0) & (prior < 1)
            learned = (a + probability @ is_free) / (a + b + is_free.sum())
            prior = np.where(is_free, np.minimum(prior, learned), prior)
        is_absent = 1 - probability >= needed_probability(1 - prior, BAYES_FACTOR_THRESHOLD)
    return np.select([edges["included"], is_absent], [PRESENT, ABSENT], UNDECIDED)


def bayes_factor_text(bayes_factor: float, edge_probability: float) -> str:
    """A Bayes factor to two digits, with `>` or `<` if it is a bound."""
    if math.isnan(bayes_factor):
        return "" if math.isnan(edge_probability) else "fixed"
    rounded = float(f"{bayes_factor:.2g}")
    digits = f"{rounded:,.0f}" if rounded >= 10 else np.format_float_positional(rounded, trim="-")
    return {0.0: "< ", 1.0: "> "}.get(edge_probability, "") + digits


def summary_columns(name: str, draws: Floats) -> dict[str, Floats]:
    """A mean with its interval and diagnostics, for each column of `draws`.

    One that is called just "mean" is an effect, and also gets the probability of its sign.
    """
    mean, interval = draws.mean(axis=(0, 1)), diagnostics.hpd(draws)
    return {
        name: mean,
        **dict(zip(interval_columns(name), interval, strict=True)),
        **({"sign_probability": sign_probability(draws)} if name == "mean" else {}),
        "ess": diagnostics.ess(draws),
        "r_hat": diagnostics.r_hat(draws),
    }


def interval_columns(name: str) -> tuple[str, str]:
    return ("low", "high") if name == "mean" else (f"{name}_low", f"{name}_high")


def sign_probability(draws: Floats) -> Floats:
    """The share of the draws that have the sign of their mean."""
    return np.where(draws.mean(axis=(0, 1)) > 0, draws > 0, draws < 0).mean(axis=(0, 1))
