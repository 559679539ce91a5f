"""The verdicts on the pairs of traits under several priors, side by side."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import attrs
import numpy as np

from gptem.arrays import Bools
from gptem.core.text import format_table
from gptem.data.wording import counted, excerpt
from gptem.estimates.pairs import BAYES_FACTOR_THRESHOLD, bayes_factor_text
from gptem.estimates.quantities import pair_entries
from gptem.runs import diagnostics
from gptem.runs.table import Table

if TYPE_CHECKING:
    from gptem.analysis.result import Result

AS_RUN = "as run"

_COLUMNS = (
    "trait_a",
    "trait_b",
    "edge_probability",
    "bayes_factor",
    "correlation",
    "correlation_low",
    "correlation_high",
    "included",
)
_MOST_ROWS = 40
_STANDARD_ERRORS = 2


@attrs.frozen(eq=False, repr=False)
class Sensitivity:
    """What `prior_sensitivity` found. Print it.

    Attributes:
        table: A row for each prior and pair, starting with the prior "as run". `changed` marks
            a verdict that differs from that one, and `borderline` a change where either
            estimate is within Monte Carlo error of the threshold.
        warnings: What limits the reruns: too few draws, or an approximation.
    """

    table: Table
    warnings: tuple[str, ...]

    @property
    def priors(self) -> tuple[str, ...]:
        """The names of the other priors."""
        return tuple(dict.fromkeys(self.table["prior"].tolist()))[1:]

    @property
    def changes(self) -> Table:
        """The rows of `table` whose verdict changed."""
        return Table(**{name: column[self.table["changed"]] for name, column in self.table.items()})

    def __repr__(self) -> str:
        header, rows = change_cells(self, "--")
        parts = [
            f"{headline(self)}\nPriors: {'; '.join(self.priors)}",
            format_table(header, rows[:_MOST_ROWS]) if rows else "",
        ]
        if len(rows) > _MOST_ROWS:
            parts[-1] += f"\nand {len(rows) - _MOST_ROWS:,} more"
        return "\n\n".join(filter(None, [*parts, *(f"Warning: {w}" for w in self.warnings)]))


def compare(original: "Result", other: "Result") -> Table:
    """The columns of `Sensitivity.table` for one rerun, except its name."""
    changed = other.edges["included"] != original.edges["included"]
    borderline = changed.copy()
    borderline[changed] = _near_threshold(original, changed) | _near_threshold(other, changed)
    columns = {name: other.edges[name] for name in _COLUMNS}
    return Table(**columns, changed=changed, borderline=borderline)


def stack(comparisons: Mapping[str, Table]) -> Table:
    """One table from that of each prior."""
    tables = list(comparisons.values())
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    return Table(prior=np.repeat(list(comparisons), tables[0].n_rows), **columns)


def headline(sensitivity: Sensitivity) -> str:
    """The outcome in a sentence or two."""
    rows = list(sensitivity.changes.rows())
    pairs = {(row["trait_a"], row["trait_b"]) for row in rows}
    clear = {(row["trait_a"], row["trait_b"]) for row in rows if not row["borderline"]}
    tried = counted(len(sensitivity.priors), "other prior")
    if not pairs:
        return f"No verdict changes under {tried}."
    text = f"With {tried} tried, the verdict changes for {counted(len(pairs), 'pair')}."
    if unclear := len(pairs - clear):
        text += f" For {unclear:,} of them, Monte Carlo error alone could explain that."
    return text


def change_cells(
    sensitivity: Sensitivity, dash: str
) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """The header and rows that tell each change, pair by pair."""
    rows = list(sensitivity.table.rows())
    n_pairs = sum(row["prior"] == AS_RUN for row in rows)
    graphical = not np.isnan(rows[0]["edge_probability"])

    def evidence(k: int) -> str:
        if graphical:
            return bayes_factor_text(rows[k]["bayes_factor"], rows[k]["edge_probability"])
        return f"{rows[k]['correlation_low']:.2f} to {rows[k]['correlation_high']:.2f}"

    changed = np.flatnonzero(sensitivity.table["changed"]).tolist()
    cells: list[tuple[str, ...]] = [
        (
            f"{excerpt(rows[k]['trait_a'])} {dash} {excerpt(rows[k]['trait_b'])}",
            rows[k]["prior"],
            "gained" if rows[k]["included"] else "lost",
            evidence(k),
            evidence(k % n_pairs),
            "within Monte Carlo error" * rows[k]["borderline"],
        )
        for k in sorted(changed, key=lambda k: k % n_pairs)
    ]
    measure = "Bayes factor" if graphical else "95% interval"
    return ("pair", "prior", "verdict", measure, AS_RUN, "note"), cells


def _near_threshold(result: "Result", pairs: Bools) -> Bools:
    """For the chosen pairs, whether another seed could well give the other verdict."""
    edges, prior = result.edges, result.prior_edge_probability
    if prior is None:
        low, high = edges["correlation_low"][pairs], edges["correlation_high"][pairs]
        # For a normal posterior, an end of the interval has about this standard error.
        error = (high - low) / np.sqrt(edges["ess"][pairs])
        return ~(np.minimum(abs(low), abs(high)) > _STANDARD_ERRORS * error)

    prior = pair_entries(prior)[pairs]
    threshold = BAYES_FACTOR_THRESHOLD * prior / (BAYES_FACTOR_THRESHOLD * prior + 1 - prior)
    i, j = (index[pairs] for index in np.triu_indices(len(result.traits), 1))
    ess = diagnostics.ess(np.array([chain["graph"][:, i, j] for chain in result.draws.records]))
    ess = np.where(np.isnan(ess), edges["ess"][pairs], ess)  # an edge that never flipped has none
    error = np.sqrt(threshold * (1 - threshold) / ess)
    return ~(abs(edges["edge_probability"][pairs] - threshold) > _STANDARD_ERRORS * error)
