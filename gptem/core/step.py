"""The record of one step of a chain."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from gptem.core.move import Move


@attrs.frozen
class Step:
    """The record of one step of a chain. Print it to see what was proposed and why it was kept.

    Attributes:
        move: The move that ran.
        before: The values of the move's parameters before the step, by name.
        proposed: The values that the move proposed, by name.
        term_changes: The change in the log density of each term in the acceptance ratio, by name.
        log_hastings: What the move's `propose` returned; None for a Gibbs move that needs no ratio.
        log_ratio: The logarithm of the whole acceptance ratio; None for such a Gibbs move.
        accepted: Whether the proposed values were kept.
        failure: Why the computation broke down, if it did.
        events: Counts of what happened inside the move, by name.
        details: What the move's `describe_proposal` returned.
    """

    move: Move
    before: Mapping[str, Any]
    proposed: Mapping[str, Any]
    term_changes: Mapping[str, float]
    log_hastings: float | None
    log_ratio: float | None
    accepted: bool
    failure: str | None = None
    events: Mapping[str, int] = attrs.field(factory=dict, kw_only=True)
    details: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)

    def __str__(self) -> str:
        return "\n  ".join([self.move.name, *self._proposal(), *self._decision()])

    def _proposal(self) -> Iterator[str]:
        for parameter in self.move.parameters:
            name = parameter.name
            yield f"{name}: {parameter.describe_change(self.before[name], self.proposed[name])}"
        yield from (f"{label}: {text}" for label, text in self.details.items())
        if "accepted" in self.events:
            counts = (f"{n:,} {name}" for name, n in self.events.items() if n or name == "accepted")
            yield f"inside the move: {', '.join(counts)}"

    def _decision(self) -> Iterator[str]:
        if self.log_ratio is None:
            if "accepted" not in self.events:
                yield "kept, with no ratio: the move accounts for every term that it changes"
            return
        yield from (f"change in {name}: {x:+.4f}" for name, x in self.term_changes.items())
        if self.failure:
            yield f"failed: {self.failure}"
        else:
            built_in = ", with the move's own terms" if self.move.accounts_for else ""
            yield f"log Hastings ratio{built_in}: {self.log_hastings:+.4f}"
            yield f"acceptance probability: {math.exp(min(self.log_ratio, 0.0)):.4f}"
        yield "accepted" if self.accepted else "rejected"
