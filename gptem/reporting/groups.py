"""What the summary and the report say of groups of branches."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from gptem.data.wording import counted, excerpt
from gptem.estimates.groups import GroupEstimates
from gptem.reporting.tables import first_rows, pair_text, probability_text

_GROUPS_A_TABLE = 4
_LIKELY_SIGN = 0.9


@attrs.frozen
class PairInGroups:
    """One pair of traits: its row of `edges` in each group, and some of its rows of `differences`.

    Those are the ones that differ, and the `weaker` ones whose sign is likely, the largest first.
    """

    rows: list[dict[str, Any]]
    differences: list[dict[str, Any]]
    weaker: list[dict[str, Any]]

    @property
    def traits(self) -> dict[str, str]:
        return {name: self.rows[0][name] for name in ("trait_a", "trait_b")}

    @property
    def largest(self) -> dict[str, Any]:
        """The first of those rows, with its groups in the order that makes it positive."""
        row = [*self.differences, *self.weaker][0]
        if row["difference"] > 0:
            return row
        ends = {"difference": -row["difference"], "low": -row["high"], "high": -row["low"]}
        return row | ends | {"group_a": row["group_b"], "group_b": row["group_a"]}

    def partial_in(self, group: str) -> float:
        return next(row["partial_correlation"] for row in self.rows if row["group"] == group)


def notable_pairs(groups: GroupEstimates) -> list[PairInGroups]:
    """The pairs that differ between groups or have evidence in one, the most different first."""
    likely: dict[tuple[str, str, bool], list[dict[str, Any]]] = defaultdict(list)
    for row in sorted(groups.differences.rows(), key=lambda row: -abs(row["difference"])):
        if row["sign_probability"] > _LIKELY_SIGN:
            likely[row["trait_a"], row["trait_b"], row["differs"]].append(row)
    pairs = [
        PairInGroups(
            list(rows), *(likely[rows[0]["trait_a"], rows[0]["trait_b"], x] for x in (True, False))
        )
        for rows in zip(*(network.associations for network in groups.networks), strict=True)
    ]

    def rank(pair: PairInGroups) -> tuple[float, int]:
        size = pair.largest["difference"] if pair.differences else 0.0
        return -size, -sum(row["included"] for row in pair.rows)

    def is_notable(row: dict[str, Any]) -> bool:
        return row["included"] or (row["bayes_factor"] > 1 and row["edge_probability"] > 0)

    return sorted((p for p in pairs if p.differences or any(map(is_notable, p.rows))), key=rank)


def headline(groups: GroupEstimates, n_taxa: int, is_title: bool = False) -> str:
    table, first = groups.differences, groups.networks[0]
    n_pairs = len(
        set(zip(*(table[x][table["differs"]] for x in ("trait_a", "trait_b")), strict=True))
    )
    finding = f"{n_pairs:,} of {counted(first.is_finding.sum(), 'pair')} of traits differ"
    finding = finding + "s" * (n_pairs == 1) if n_pairs else "No pair of traits clearly differs"
    remark = "" if is_title else f" ({first.n_traits} traits in {n_taxa:,} taxa)"
    return f"{finding} between the {len(groups.names)} groups{remark}"


def groups_text(groups: GroupEstimates, n_taxa: int) -> Iterator[str]:
    """The sections of the summary: the differences, and then each group's graph."""
    pairs = notable_pairs(groups)
    yield headline(groups, n_taxa)
    if differing := [pair for pair in pairs if pair.differences]:
        yield "The largest difference of each pair" * (len(groups.names) > 2)
        yield _differences(differing, len(groups.names))
    else:
        yield "That does not show that the groups are alike: the data may be too few to tell."
    if weaker := [pair for pair in pairs if pair.weaker and not pair.differences]:
        yield "Weaker evidence of a difference, which chance could explain"
        yield _differences(weaker, n_groups=2)
    if not pairs:
        yield "No group has evidence of an association."
        return
    evidence = (
        "probability of the edge" if groups.is_graphical else "correlation's sign probability"
    )
    yield f"Each group's partial correlations, with the {evidence}; * marks what is included"
    for places in np.array_split(
        range(len(groups.names)), -(-len(groups.names) // _GROUPS_A_TABLE)
    ):
        shown = (groups.networks[k] for k in places)
        header = ["pair", *(f"{excerpt(each.group)} ({each.n_taxa:,} taxa)" for each in shown)]
        cells = [[pair_text(p.traits), *(_cell(p.rows[k]) for k in places)] for p in pairs]
        yield first_rows(header, cells)


def _differences(pairs: list[PairInGroups], n_groups: int) -> str:
    header = [
        "pair",
        "higher partial correlation",
        "lower",
        "difference",
        "95% interval",
        "sign probability",
    ]
    cells = []
    for pair in pairs:
        row = pair.largest
        sides = (
            f"{excerpt(row[x])}, {pair.partial_in(row[x]):z.2f}" for x in ("group_a", "group_b")
        )
        ends = f"{row['low']:z.2f} to {row['high']:z.2f}"
        cells.append(
            [
                pair_text(row),
                *sides,
                f"{row['difference']:.2f}",
                ends,
                probability_text(row["sign_probability"]),
            ]
        )
    if n_groups == 2:
        return first_rows(header, cells)
    n_comparisons = math.comb(n_groups, 2)
    counts = (f"{len(pair.differences)} of {n_comparisons}" for pair in pairs)
    return first_rows(
        [*header, "comparisons"],
        [[*row, count] for row, count in zip(cells, counts, strict=True)],
    )


def _cell(row: dict[str, Any]) -> str:
    sure = row["sign_probability" if np.isnan(row["edge_probability"]) else "edge_probability"]
    mark, bracket = "*" if row["included"] else " ", f"({probability_text(sure)})"
    return f"{row['partial_correlation']:z.2f}{mark} {bracket:>8}"
