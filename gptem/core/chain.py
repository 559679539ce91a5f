"""One Markov chain: a model, a scheduler and a generator."""

import json
import math
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import accumulate, compress
from time import perf_counter

import numpy as np

from gptem.arrays import Array
from gptem.core import guards
from gptem.core.model import Model
from gptem.core.move import Move
from gptem.core.move_statistics import MoveStatistics, MoveTable
from gptem.core.scheduler import Scheduler
from gptem.core.step import Step
from gptem.core.transition import Transition
from gptem.errors import ModelError

Seed = int | np.random.SeedSequence | np.random.Generator | None

# Caches are checked after each move's first call, then ever more rarely.
_CHECK_SPACING = 8


class Chain:
    """One Markov chain, which you can advance step by step and look into.

    Args:
        model: The model to sample. The chain changes the values of its parameters in place.
        scheduler: The moves and their weights.
        seed: A whole number or a numpy generator, which makes the result repeatable.
        callbacks: Functions that are each given the `Step` that records every step.

    Attributes:
        rng: The chain's random generator.
        warming_up: Whether the moves are tuning themselves, as they do during `warm_up`.
        steps_taken: The number of steps so far.
    """

    def __init__(
        self,
        model: Model,
        scheduler: Scheduler,
        seed: Seed = None,
        callbacks: Iterable[Callable[[Step], object]] = (),
    ) -> None:
        self.model = model
        self.rng = np.random.default_rng(seed)
        self._suspects: set[Move] = set()
        self.callbacks = list(callbacks)
        self.warming_up = False
        self.steps_taken = 0
        scheduler.check_weights()
        self._transitions = [Transition(move, model) for move in scheduler]
        self._weights = list(scheduler.weights.values())
        self._terms = model.terms
        self._check_model()
        self._cuts = [total / sum(self._weights) for total in accumulate(self._weights[:-1])]

    def step(self) -> Step:
        """Take one step, and return its record. Of several proposals, that describes the last."""
        self._check_unchanged()
        return self._watched_step(self._pick())

    def advance(self, steps: int) -> None:
        """Take a number of `steps`, with the same outcome as that many calls of `step`."""
        self._check_unchanged()
        for _ in range(steps):
            transition = self._pick()
            if self.callbacks or transition.proposed >= transition.next_check:
                self._watched_step(transition)
                continue
            start = perf_counter()
            try:
                transition.run(self.rng, self.warming_up)
            except ValueError as error:
                guards.explain_write(transition.move, error)
                raise
            transition.seconds += perf_counter() - start
            self.steps_taken += 1

    def try_every_move(self) -> None:
        """Apply each move once, in the order in which they were registered, with all checks on."""
        for transition in self._transitions:
            transition.next_check = 0
            self._watched_step(transition)
            if transition.move in self._suspects:  # a second look settles it
                transition.next_check = 0
                self._watched_step(transition)

    def warm_up(self, steps: int) -> None:
        """Take a number of `steps` while the moves tune themselves, and then `end_warm_up`."""
        self.warming_up = True
        self.advance(steps)
        self.end_warm_up()

    def end_warm_up(self) -> None:
        """Freeze the tuning of the moves, and start their statistics afresh."""
        self.warming_up = False
        for transition in self._transitions:
            transition.proposed = transition.accepted = transition.failed = 0
            transition.seconds = 0.0
            transition.move.counts[:] = 0
            transition.next_check = 0

    @property
    def moves(self) -> MoveTable:
        """A table of each move's acceptance rate, step size and time."""
        return MoveTable(
            MoveStatistics(
                t.move.name,
                weight,
                t.proposed,
                t.accepted,
                t.failed,
                t.seconds,
                t.move.tuning.get("step_size"),
                dict(zip(t.move.events, t.move.counts.tolist(), strict=True)),
                t.move.approximation,
                t.move.description,
                t.move.revision,
                [parameter.name for parameter in t.move.parameters],
            )
            for t, weight in zip(self._transitions, self._weights, strict=True)
        )

    def get_state(self) -> dict[str, Array]:
        """Return all that the chain's future depends on, as plain arrays by name."""
        state = {
            "generator": json.dumps(self.rng.bit_generator.state, default=np.ndarray.tolist),
            "steps_taken": self.steps_taken,
            "warming_up": self.warming_up,
            "terms": [term.value for term in self.model.terms],
        }
        for parameter in self.model.parameters:
            state |= {f"value/{key}": value for key, value in parameter.to_arrays().items()}
        for index, t in enumerate(self._transitions):
            state[f"move/{index}/tally"] = [t.proposed, t.accepted, t.failed, t.next_check]
            state[f"move/{index}/seconds"] = t.seconds
            state[f"move/{index}/counts"] = t.move.counts
            state |= {f"move/{index}/tuning/{key}": value for key, value in t.move.tuning.items()}
        return {key: np.array(value) for key, value in state.items()}

    def set_state(self, state: Mapping[str, Array]) -> None:
        """Continue from a `state` that `get_state` gave for the same model and moves."""
        self.rng.bit_generator.state = json.loads(state["generator"].item())
        self.steps_taken = int(state["steps_taken"])
        self.warming_up = bool(state["warming_up"])
        values = _under("value/", state)
        for parameter in self.model.parameters:
            parameter.value = parameter.from_arrays(values)
        for index, t in enumerate(self._transitions):
            saved = _under(f"move/{index}/", state)
            t.proposed, t.accepted, t.failed, t.next_check = saved["tally"].tolist()
            t.seconds = float(saved["seconds"])
            t.move.counts[:] = saved["counts"]
            t.move.tuning.clear()
            for key, value in _under("tuning/", saved).items():
                t.move.tuning[key] = value.copy() if value.ndim else value.item()
        for term, expected in zip(self.model.terms, state["terms"].tolist(), strict=True):
            if not math.isclose(term.value, expected, rel_tol=1e-8, abs_tol=1e-8):
                raise ModelError(
                    f"{term.name!r} was {expected!r} when the state was saved and is now "
                    f"{term.value!r}. Its data or settings have changed, or its cache was stale."
                )

    def _pick(self) -> Transition:
        return self._transitions[bisect(self._cuts, self.rng.random()) if self._cuts else 0]

    def _watched_step(self, transition: Transition) -> Step:
        move = transition.move
        steps: list[Step] = []
        with ExitStack() as watch:
            if transition.proposed >= transition.next_check:
                watch.enter_context(self._rare_checks(transition))
            watch.enter_context(guards.only_declared_changes(move, self.model))
            start = perf_counter()
            try:
                transition.run(self.rng, self.warming_up, steps)
            except ValueError as error:
                guards.explain_write(move, error)
                raise
            transition.seconds += perf_counter() - start
            self.steps_taken += 1
        for step in steps:
            for callback in self.callbacks:
                callback(step)
        return steps[-1]

    @contextmanager
    def _rare_checks(self, transition: Transition) -> Iterator[None]:
        move = transition.move
        # With every term cached, a change to anything but a parameter leaves a stale value.
        for term in self.model.terms:
            _ = term.value
        frozen = () if self.warming_up else (move,)
        with guards.frozen_tuning(*frozen), guards.only_own_generator(move, self._suspects):
            yield
        transition.next_check = _CHECK_SPACING * transition.proposed
        try:
            self.model.check_caches()
            self._check_support()
        except ModelError as error:
            raise ModelError(f"After {move.name!r}: {error}") from None

    def _check_model(self) -> None:
        if not self._transitions:
            raise ModelError("The scheduler has no moves.")
        in_use = [transition.move for transition in compress(self._transitions, self._weights)]
        names = Counter(p.name for p in self.model.parameters)
        for parameter in self.model.parameters:
            if names[parameter.name] > 1:
                raise ModelError(f"Two parameters are called {parameter.name!r}. Rename one.")
            moves = [move for move in in_use if parameter in move.parameters]
            if parameter._is_given and moves:
                raise ModelError(
                    f"The run gives {parameter.name!r} each of its values in turn, so no move may "
                    f"change it. Remove {moves[0].name!r}."
                )
            if parameter._is_given:
                continue
            if not moves:
                raise ModelError(
                    f"No move changes {parameter.name!r}. Add one with a positive weight, or use "
                    "a Constant to fix it."
                )
            guards.check_reach(parameter, moves, self.model)
        self._check_support()

    def _check_unchanged(self) -> None:
        if self.model.terms is not self._terms:
            raise ModelError("The model's terms have changed. Make a new Chain for it.")

    def _check_support(self) -> None:
        for term in self.model.terms:
            if not math.isfinite(term.value):
                names = ", ".join(p.name for p in term.parameters)
                raise ModelError(
                    f"The log density of {term.name!r} is {term.value} at the current value of "
                    f"{names}. A chain must start, and stay, where it is finite."
                )


def with_other_moves(
    state: Mapping[str, Array], fresh: Mapping[str, Array], places: Sequence[int | None]
) -> dict[str, Array]:
    """Give a chain's `state` the moves of another chain, and start its warm-up again.

    `fresh` is the state of that other chain. `places` gives each of its moves' index in `state`,
    or None for a new move. A move that has an index keeps its tuning.
    """
    merged = {key: (fresh if key.startswith("move/") else state)[key] for key in fresh}
    for index, place in enumerate(places):
        kept = {} if place is None else _under(f"move/{place}/tuning/", state)
        merged |= {f"move/{index}/tuning/{key}": value for key, value in kept.items()}
    return merged | {"warming_up": np.array(True)}


def _under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {key.removeprefix(prefix): a for key, a in arrays.items() if key.startswith(prefix)}
