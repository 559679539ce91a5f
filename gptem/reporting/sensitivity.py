"""Which verdicts depend on the prior, in words."""

import attrs
import numpy as np

from gptem.core.text import format_table
from gptem.data.wording import counted
from gptem.estimates.pairs import bayes_factor_text
from gptem.reporting.tables import pair_text
from gptem.runs.table import Table

AS_RUN = "as run"

_MOST_ROWS = 40


@attrs.frozen(eq=False, repr=False)
class Sensitivity:
    """What `prior_sensitivity` found. Print it for the verdicts that change.

    Attributes:
        table: A row for each prior and pair, starting with the prior "as run". `changed` marks a
            verdict that differs from that one, and `borderline` a change where either estimate is
            within Monte Carlo error of the threshold.
        warnings: What limits the reruns: too few draws, or an approximation.
    """

    table: Table
    warnings: tuple[str, ...]

    @property
    def priors(self) -> tuple[str, ...]:
        """The names of the priors that were tried beside the run's own."""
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
            pair_text(rows[k], dash),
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
