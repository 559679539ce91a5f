"""What the summary, the report and the warnings say of an uncertain tree."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from gptem.data.wording import LISTED, counted, listing
from gptem.estimates.agreement import CladeAgreement
from gptem.estimates.estimates import Estimates
from gptem.estimates.tree_sample import SampleEstimates
from gptem.reporting.tables import pair_text

WIDE_CLADE_GAP = 0.5

_GOOD_SPLIT_SD = 0.01  # the advice of MrBayes
_FEWEST_DRAWS = 200
_EDGE_GAP, _STANDARD_ERRORS = 0.05, 4.0
# Where trees matter this much, a chain must not remember this much of the one before.
_NOTABLE_SHARE, _LONG_MEMORY = 0.1, 0.25


def tree_remarks(result: Estimates) -> list[str]:
    """Sentences on how much the tree's uncertainty matters; none for a fixed tree."""
    if result.on_tree and (sample := result.on_tree.sample):
        return list(_on_equal_weights(result, sample)) if sample.is_equal else [_on_fit(sample)]
    if result.on_tree and (agreement := result.on_tree.agreement):
        return [*_on_clades(agreement), *_on_edges(result)]
    return []


def tree_warnings(result: Estimates) -> Iterator[str]:
    if result.on_tree is None:
        return
    if (sample := result.on_tree.sample) and sample.has_collapsed:
        yield (
            f"The traits' likelihood has left {sample.effective_number:.1f} effective trees of "
            f"{sample.n_trees:,}, so the intervals leave out most of the tree's uncertainty. A "
            "longer run cannot help. Use --tree-weights equal, which counts each tree the same."
        )
    if sample and sample.is_equal and (pairs := listing(_unsettled(result, sample))):
        yield (
            f"The chains do not settle on one tree before they go to the next, for {pairs}. The "
            "tree's share of the uncertainty is then too low, and the intervals are too narrow. "
            "Run again with --thin 4, which makes each visit four times as long."
        )
    if result.draws.n_draws >= _FEWEST_DRAWS and (agreement := result.on_tree.agreement):
        yield from _on_islands(agreement)


def _on_fit(sample: SampleEstimates) -> str:
    return (
        f"The {sample.n_trees:,} trees were weighted by their fit to the traits. The effective "
        f"number of trees is {sample.effective_number:,.1f}."
    )


def _on_equal_weights(result: Estimates, sample: SampleEstimates) -> Iterator[str]:
    yield f"Each of the {sample.n_trees:,} trees counts the same."
    if sample.n_used < sample.n_trees:
        yield f"So far the run has visited a random {sample.n_used:,} of them."
    rows = [row for network in result.evolved for row in network.associations]
    if rows := [row for row in rows if not np.isnan(row["tree_share"])]:
        most = max(rows, key=lambda row: row["tree_share"])
        yield (
            f"The choice of tree makes {np.median([row['tree_share'] for row in rows]):.0%} of the "
            f"variance of a typical correlation, and at most {most['tree_share']:.0%}, for "
            f"{pair_text(most)}."
        )
    yield "The short warm-up on each tree is an approximation."


def _unsettled(result: Estimates, sample: SampleEstimates) -> Iterator[str]:
    if sample.n_visits < 2 * result.draws.n_chains:
        return
    least = max(_LONG_MEMORY, _STANDARD_ERRORS / np.sqrt(sample.n_visits))
    for network in result.evolved:
        memory = sample.memory(network.pair_correlations())
        # Memory hides a part of the tree's share, about this much.
        matters = network.edges["tree_share"] > _NOTABLE_SHARE * (1 - memory) ** 2
        yield from map(pair_text, compress(network.edges.rows(), matters & (memory > least)))


def _on_clades(agreement: CladeAgreement) -> Iterator[str]:
    yield (
        f"The average standard deviation of split frequencies is {agreement.split_sd:.3f}. "
        f"It is below {_GOOD_SPLIT_SD} for chains that agree well about the tree."
    )
    if agreement.split_sd > _GOOD_SPLIT_SD and agreement.blame:
        shares = np.cumsum(list(agreement.blame.values()))
        n_most = int(np.searchsorted(shares, 0.5, side="right")) + 1
        n_named = min(n_most, LISTED)
        yield (
            f"Most of the disagreement is about the places of {counted(n_most, 'taxon', 'taxa')}. "
            f"Of all, {shares[n_named - 1]:.0%} is due to {listing([*agreement.blame][:n_named])}."
        )


def _on_edges(result: Estimates) -> Iterator[str]:
    if not (networks := [network for network in result.evolved if network.is_graphical]):
        return
    differing, widest = [], 0.0
    for network in networks:
        probabilities, errors = network.edges_by_chain()
        gaps, widest = np.ptp(probabilities, axis=0), max(widest, np.ptp(probabilities, 0).max())
        error = np.sqrt(np.sum(np.sort(errors, axis=0)[-2:] ** 2, axis=0))
        for k in np.flatnonzero(gaps > np.maximum(_EDGE_GAP, _STANDARD_ERRORS * error)):
            row, each = {name: x[k] for name, x in network.edges.items()}, probabilities[:, k]
            differing.append(f"{pair_text(row)} ({each.min():.2f} to {each.max():.2f})")
    if differing:
        yield f"The chains give different probabilities to the edges of {listing(differing)}."
    else:
        yield (
            "No edge clearly differs between the chains: the widest gap between their "
            f"probabilities is {widest:.2f}."
        )


def _on_islands(agreement: CladeAgreement) -> Iterator[str]:
    if n_wide := np.count_nonzero(agreement.gaps > WIDE_CLADE_GAP):
        yield (
            f"The chains disagree about the tree: their probabilities differ by more than "
            f"{WIDE_CLADE_GAP} for {n_wide:,} of the {len(agreement.gaps):,} clades that any of "
            "them often has. Do not rely on the clades' support. The correlations' R-hat shows how "
            "much it matters to the traits."
        )
