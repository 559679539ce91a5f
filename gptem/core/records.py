"""What a chain tells about its steps and moves."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from gptem.core.move import Move
from gptem.core.text import format_table

_TOLERATED_SHARE = 0.01


@attrs.frozen
class Step:
    """One step of a chain. Printing it tells the story.

    `before` and `proposed` hold the values of the move's parameters, and `term_changes` the
    change in each term of the acceptance ratio. A Gibbs move that needs no ratio has
    `log_hastings` and `log_ratio` of None.
    """

    move: Move
    before: Mapping[str, Any]
    proposed: Mapping[str, Any]
    term_changes: Mapping[str, float]
    log_hastings: float | None
    log_ratio: float | None
    accepted: bool
    failure: str | None = None

    def __str__(self) -> str:
        lines = [self.move.name]
        with np.printoptions(precision=3, threshold=30, suppress=True):
            for name, old in self.before.items():
                lines.append(f"  {name}: {_show(old)} -> {_show(self.proposed[name])}")
        lines += [
            f"  change in {name}: {change:+.4f}" for name, change in self.term_changes.items()
        ]
        if self.failure:
            lines.append(f"  failed: {self.failure}")
        elif self.log_ratio is None:
            lines.append("  no ratio is needed: the move accounts for every term that it changes")
        else:
            lines.append(f"  log Hastings ratio: {self.log_hastings:+.4f}")
            lines.append(f"  acceptance probability: {np.exp(min(self.log_ratio, 0.0)):.4f}")
        lines.append("  accepted" if self.accepted else "  rejected")
        return "\n".join(lines)


def _show(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else " ".join(str(value).split())


@attrs.frozen
class MoveStatistics:
    """How one move fared. `failed` counts numerical failures, apart from ordinary rejections."""

    name: str
    weight: float
    proposed: int
    accepted: int
    failed: int
    seconds: float
    step_size: float | None
    events: Mapping[str, int]
    approximation: str | None = None

    @property
    def approximated_share(self) -> float:
        """The share of the move's accepted inner proposals that relied on an approximation."""
        return self.events.get("approximated", 0) / max(self.events.get("accepted", 1), 1)

    @property
    def acceptance_rate(self) -> float | None:
        """The share of proposals accepted, those inside the move included."""
        if not self.proposed:
            return None
        inner = self.events.get("accepted", 1) / max(self.events.get("proposed", 1), 1)
        return inner * self.accepted / self.proposed


class MoveTable(tuple[MoveStatistics, ...]):
    """The statistics of all moves. Print it."""

    @classmethod
    def pooled(cls, tables: Iterable["MoveTable"]) -> "MoveTable":
        """Add up the tables of several chains."""
        return cls(
            attrs.evolve(
                rows[0],
                proposed=sum(row.proposed for row in rows),
                accepted=sum(row.accepted for row in rows),
                failed=sum(row.failed for row in rows),
                seconds=sum(row.seconds for row in rows),
                step_size=rows[0].step_size and sum(row.step_size for row in rows) / len(rows),
                events={name: sum(row.events[name] for row in rows) for name in rows[0].events},
            )
            for rows in zip(*tables, strict=True)
        )

    def time_share(self, move: MoveStatistics) -> float:
        """The share of the time in all moves that went to this one."""
        return move.seconds / (sum(row.seconds for row in self) or 1.0)

    def caveats(self) -> list[str]:
        """A sentence for each way in which a move fell short of exact, trouble-free sampling."""
        messages = []
        for move in self:
            if move.approximation:
                messages.append(move.approximation)
            if move.approximated_share:
                messages.append(
                    f"{move.name} used an approximation for {100 * move.approximated_share:.3g}% "
                    "of the changes that it accepted, where exactness was out of reach."
                )
            abandoned = move.events.get("abandoned", 0)
            if abandoned > _TOLERATED_SHARE * move.events.get("accepted", 0):
                messages.append(
                    f"{move.name} gave up on {abandoned:,} proposals that were too costly to "
                    "judge exactly. That causes no bias, but may keep the chain from some states."
                )
            if move.failed > _TOLERATED_SHARE * move.proposed:
                messages.append(
                    f"{move.name} failed numerically in {move.failed:,} of {move.proposed:,} calls."
                )
        return messages

    def __str__(self) -> str:
        rows = [
            (
                row.name,
                f"{row.weight:.3g}",
                f"{row.proposed:,}",
                "" if row.acceptance_rate is None else f"{row.acceptance_rate:.1%}",
                f"{row.failed:,}",
                "" if row.step_size is None else f"{row.step_size:.3g}",
                f"{self.time_share(row):.1%}",
            )
            for row in self
        ]
        header = ("move", "weight", "calls", "accepted", "failed", "step size", "time")
        return format_table(header, rows)

    __repr__ = __str__
