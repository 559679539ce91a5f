"""A move bound to a model: the one place where proposals are accepted or rolled back."""

import math
from typing import Any

import numpy as np

from gptem.arrays import Ints
from gptem.core.guards import check_wiring
from gptem.core.model import Model
from gptem.core.move import GibbsMove, Move
from gptem.core.node import Derived, Parameter
from gptem.core.step import Step
from gptem.errors import ModelError, NumericalError


class Transition:
    """Runs `move` so that it preserves the whole of `model`, or refuses to."""

    def __init__(self, move: Move, model: Model) -> None:
        self.move = move
        self.terms = tuple(
            term for term in model.terms_reading(move.parameters) if term not in move.accounts_for
        )
        check_wiring(move, model, self.terms)
        self._update = move.update if isinstance(move, GibbsMove) and not self.terms else None
        self._repeats = range(move.proposals_per_update if isinstance(move, GibbsMove) else 1)
        # Parameters come first: restoring one invalidates its readers.
        readers = dict.fromkeys(reader for p in move.parameters for reader in p._readers)
        self._touched: tuple[Parameter[Any] | Derived[Any], ...] = (*move.parameters, *readers)
        self.proposed = self.accepted = self.failed = 0
        self.seconds = 0.0
        self.next_check = 0
        """The count of proposals at which the chain next checks the caches."""

    def run(self, rng: np.random.Generator, tune: bool, steps: list[Step] | None = None) -> None:
        """Apply the move once. If `steps` is a list, append what happened."""
        if self._update is None:
            for _ in self._repeats:
                self._metropolis(rng, tune, steps)
            return
        start = None if steps is None else self._start()
        self._update(rng)
        self.proposed += 1
        self.accepted += 1
        if tune:
            self.move.tune(1.0)
        if steps is not None:
            steps.append(self._record(start, [], None, None, True, None))

    def _metropolis(self, rng: np.random.Generator, tune: bool, steps: list[Step] | None) -> None:
        old = [term.value for term in self.terms]
        start = None if steps is None else self._start()
        for node in self._touched:
            node.store()

        changes: list[float] = []
        failure = None
        try:
            log_ratio = log_hastings = self.move.propose(rng)
            if log_ratio is None:
                raise ModelError(f"{self.move.name!r} must return its log Hastings ratio.")
            for term, old_value in zip(self.terms, old, strict=True):
                if log_ratio == -math.inf:
                    break
                changes.append(term.value - old_value)
                log_ratio += changes[-1]
            if not log_ratio < math.inf:
                raise NumericalError(f"the log acceptance ratio is {log_ratio}")
        except (NumericalError, np.linalg.LinAlgError) as error:
            log_ratio = log_hastings = -math.inf
            failure = str(error)
            self.failed += 1

        probability = math.exp(log_ratio) if log_ratio < 0.0 else 1.0
        accepted = bool(rng.random() < probability)
        if steps is not None:
            steps.append(self._record(start, changes, log_hastings, log_ratio, accepted, failure))
        self.proposed += 1
        if accepted:
            self.accepted += 1
        else:
            for node in self._touched:
                node.restore()
        if tune:
            self.move.tune(probability)

    def _values(self) -> dict[str, Any]:
        return {p.name: p.value for p in self.move.parameters}

    def _start(self) -> tuple[dict[str, Any], Ints]:
        return self._values(), self.move.counts.copy()

    def _record(self, start: Any, changes: list[float], *outcome: Any) -> Step:
        move, (before, counts) = self.move, start
        named: dict[str, float] = {}
        for term, change in zip(self.terms, changes, strict=False):
            named[term.name] = named.get(term.name, 0.0) + change
        events = dict(zip(move.events, (move.counts - counts).tolist(), strict=True))
        details = move.describe_proposal()
        return Step(move, before, self._values(), named, *outcome, events=events, details=details)  # type: ignore[misc]
