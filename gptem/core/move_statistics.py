"""How the moves of a chain fared."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import attrs

from gptem.core.text import format_table

_TOLERATED_SHARE = 0.01
_STUCK_SHARE = 0.001
_FEWEST_STEPS_TO_JUDGE = 1_000

MoveKey = tuple[str, int, int]
"""A name, a revision, and how many earlier moves have both."""


def move_keys(moves: Iterable[tuple[str, int]]) -> list[MoveKey]:
    """What tells moves apart between chains and sittings, given their names and revisions."""
    keys, seen = [], Counter[tuple[str, int]]()
    for name, revision in moves:
        keys.append((name, revision, seen[name, revision]))
        seen[name, revision] += 1
    return keys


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
    description: str | None = None
    revision: int = 1
    parameters: Sequence[str] = ()

    @property
    def approximated_share(self) -> float:
        """The share of the move's inner proposals that relied on an approximation.

        If the move counts those that it accepted, it is the share among them.
        """
        among = self.events.get("accepted", self.events.get("judged", 1))
        return self.events.get("approximated", 0) / max(among, 1)

    @property
    def acceptance_rate(self) -> float | None:
        """The share of proposals accepted, those inside the move included."""
        if not self.proposed:
            return None
        inner = self.events.get("accepted", 1) / max(self.events.get("proposed", 1), 1)
        return inner * self.accepted / self.proposed


class MoveTable(tuple[MoveStatistics, ...]):
    """The statistics of all moves. Print it."""

    @property
    def keys(self) -> list[MoveKey]:
        return move_keys((move.name, move.revision) for move in self)

    @classmethod
    def pooled(cls, tables: Iterable["MoveTable"]) -> "MoveTable":
        """Add up the tables of several chains, or of several parts of one."""
        alike: dict[MoveKey, list[MoveStatistics]] = {}
        for table in tables:
            for key, row in zip(table.keys, table, strict=True):
                alike.setdefault(key, []).append(row)
        return cls(map(_total, alike.values()))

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
                among = "accepted" if "accepted" in move.events else "judged"
                messages.append(
                    f"{move.name} used an approximation for {100 * move.approximated_share:.3g}% "
                    f"of the changes that it {among}, where exactness was out of reach."
                )
            abandoned = move.events.get("abandoned", 0)
            if abandoned > _TOLERATED_SHARE * move.events.get("accepted", move.accepted):
                messages.append(
                    f"{move.name} gave up on {abandoned:,} proposals that were too costly to "
                    "judge exactly. That causes no bias, but may keep the chain from some states."
                )
            if move.failed > _TOLERATED_SHARE * move.proposed:
                messages.append(
                    f"{move.name} failed numerically in {move.failed:,} of {move.proposed:,} calls."
                )
        return messages

    def stuck(self) -> dict[str, str]:
        """The parameters that no move changed, or all but none, each with a warning."""
        if sum(move.proposed for move in self) < _FEWEST_STEPS_TO_JUDGE:
            return {}
        found = {}
        for name in dict.fromkeys(name for move in self for name in move.parameters):
            moves = [move for move in self if name in move.parameters]
            proposed, accepted = sum(m.proposed for m in moves), sum(m.accepted for m in moves)
            if accepted <= _STUCK_SHARE * proposed:
                found[name] = (
                    f"Not converged: {name!r} is stuck, so all estimates may be wrong. Of "
                    f"{proposed:,} proposals by {', '.join(move.name for move in moves)}, "
                    f"{accepted:,} were accepted. Add a move that respects every term that reads "
                    "it, or give its moves smaller steps or more weight."
                )
        return found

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


def _total(rows: list[MoveStatistics]) -> MoveStatistics:
    step_sizes = [row.step_size for row in rows if row.step_size is not None]
    return attrs.evolve(
        rows[0],
        proposed=sum(row.proposed for row in rows),
        accepted=sum(row.accepted for row in rows),
        failed=sum(row.failed for row in rows),
        seconds=sum(row.seconds for row in rows),
        step_size=sum(step_sizes) / len(step_sizes) if step_sizes else None,
        events={name: sum(row.events.get(name, 0) for row in rows) for name in rows[0].events},
    )
