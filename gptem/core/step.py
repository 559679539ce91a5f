"""The record of one step of a chain."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from gptem.core.move import Move


@attrs.frozen
class Step:
    """One step of a chain. Printing it tells the story.

    `before` and `proposed` hold the values of the move's parameters, and `term_changes` the
    change in each term of the acceptance ratio. A Gibbs move that needs no ratio has
    `log_hastings` and `log_ratio` of None. `events` counts what happened inside the move, and
    `details` is what the move says of its proposal.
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
