"""The estimates that compare the networks of several groups of branches."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from gptem.arrays import Floats
from gptem.components.groups import as_shares
from gptem.components.replay import restore, spaced_draws
from gptem.components.trait_model import TraitModel
from gptem.data.tree import Tree
from gptem.estimates.branches import branch_labels
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.nodes import NodeMatcher
from gptem.estimates.pairs import sign_probability
from gptem.estimates.quantities import in_blocks, pair_names
from gptem.matrices import pair_entries
from gptem.runs import diagnostics
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table, stack

FALSE_DIFFERENCE_RATE = 0.05
"""About how often a run should report any difference between groups that are really alike."""

_MOST_DRAWS = 500
_MOST_NUMBERS = 50_000_000


class GroupEstimates:
    """The `networks` of the groups, side by side. Each estimate is computed when first read."""

    def __init__(self, networks: Sequence[NetworkEstimates]) -> None:
        self.networks, self.names = networks, [network.group for network in networks]
        self.traits, self.is_graphical = networks[0].traits, networks[0].is_graphical

    @cached_property
    def edges(self) -> Table:
        """The table of each group's pairs, one after the other."""
        return stack(network.edges for network in self.networks)

    @property
    def rivals(self) -> Table | None:
        return _stacked([network.rivals for network in self.networks])

    @property
    def modules(self) -> Table | None:
        return _stacked([network.modules for network in self.networks])

    @cached_property
    def differences(self) -> Table:
        """For each pair of traits and each two groups, how their partial correlations differ.

        A pair `differs` if the difference has one sign with probability 0.975, and its mean is as
        many standard deviations from 0 as Bonferroni's rule asks of a normal variable. That rule
        counts each comparison by the probability that either group has the edge.
        """
        from scipy.special import ndtri

        partials, labels = list(map(self.partial_draws, self.networks)), pair_names(self.traits)
        tables, scores, n_comparisons = [], [], 0.0
        for (a, first), (b, second) in combinations(zip(self.names, partials, strict=True), 2):
            draws = first - second
            mean, (low, high) = draws.mean(axis=(0, 1), dtype=float), diagnostics.hpd(draws)
            groups = {"group_a": np.full(len(mean), a), "group_b": np.full(len(mean), b)}
            numbers = {"difference": mean, "low": low, "high": high}
            tables.append(
                Table(**labels, **groups, **numbers, sign_probability=sign_probability(draws))
            )
            scores.append(np.abs(mean) / np.maximum(draws.std(axis=(0, 1)), 1e-12))
            n_comparisons += np.mean(draws != 0, axis=(0, 1)) @ self.networks[0].is_finding
        table, least = stack(tables), -ndtri(FALSE_DIFFERENCE_RATE / 2 / max(n_comparisons, 1))
        is_clear = (np.array(scores) >= least) & self.networks[0].is_finding
        is_sure = table["sign_probability"] >= 1 - FALSE_DIFFERENCE_RATE / 2
        return Table(**table, differs=is_clear.ravel() & is_sure)

    def partial_draws(self, network: NetworkEstimates) -> Floats:
        """One group's partial correlations, shaped (chain, draw, pair), and thinned if many."""
        size = len(self.networks) * len(network.is_finding) * sum(map(len, network.records))

        def compute(records: Floats) -> Floats:
            return pair_entries(network.partial_correlations(records)).astype(np.float32)

        return np.array(
            [in_blocks(compute, c[:: size // _MOST_NUMBERS + 1]) for c in network.records]
        )


def _stacked(tables: Sequence[Table | None]) -> Table | None:
    return stack(filter(None, tables)) if any(tables) else None


def estimate_branch_groups(run: StoredRun, model: TraitModel, target: Tree) -> Table:
    """For each branch of `target`, the group that is expected to have most of it, and its share.

    Where the groups are sampled, that share is the probability of the group.
    """
    assert model.painting is not None
    names, matcher = model.painting.names, NodeMatcher(target)
    totals = np.zeros((len(target.parent), len(names)))
    for draw in spaced_draws(run, _MOST_DRAWS if model.painting.node.parameters else 1):
        restore(model, draw)
        here, there, _ = matcher.match(model.process.branches.value)
        totals[here] += as_shares(model.painting.node.value[there], len(names))
    seen, below = totals[:-1].sum(axis=1), np.zeros(totals.shape)
    # A branch that two groups share evenly goes to the one in which it ends.
    np.add.at(below, target.parent[:-1], totals[:-1])
    below[: target.n_tips] = model.painting.of_taxa[model.sampled, None] == np.arange(len(names))
    likeliest = (totals + 1e-9 * below)[:-1].argmax(axis=1)
    return Table(
        **branch_labels(target),
        group=np.where(seen > 0, np.array(names)[likeliest], ""),
        probability=totals[:-1].max(axis=1) / np.where(seen > 0, seen, np.nan),
    )
