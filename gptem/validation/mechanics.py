"""The checks that need no statistics: caching, rollback, movement, frozen tuning and replay."""

import math
from typing import Any

import numpy as np

from gptem.arrays import Array
from gptem.core import Model, Move, Parameter, Scheduler, Step
from gptem.core.guards import frozen_tuning
from gptem.core.transition import Transition
from gptem.errors import ModelError
from gptem.validation.harness import Harness, Scan, values_of
from gptem.validation.verdict import Check

_DATA_SETS = 20
_STEPS = 10
_REPLAYED_STEPS = 60


class _FaultError(Exception):
    pass


def rehearse(harness: Harness) -> list[Check]:
    """Watch each move step by step on a few data sets, and leave its tuning on the harness."""
    changed: dict[tuple[int, str, str], bool] = {}
    for _ in range(_DATA_SETS):
        model, data = harness.draw()
        _require_support(model)
        moves = list(harness.scheduler(model))
        transitions = [Transition(move, model) for move in moves]
        for index, transition in list(enumerate(transitions)) * _STEPS:
            move = transition.move
            try:
                moved = _watch(transition, model, harness.rng)
                _compare_terms(model, harness.model_at(values_of(model), data))
            except _FaultError as fault:
                return [Check("caching and rollback", False, f"After {move.name}, {fault}")]
            for parameter in move.parameters:
                key = index, move.name, parameter.name
                changed[key] = changed.get(key, False) or parameter in moved
        harness.tunings = [move.tuning for move in moves]

    steps = f"{_DATA_SETS * _STEPS} steps"
    idle = [f"{move} never changed {name!r}" for (_, move, name), ok in changed.items() if not ok]
    movement = (
        f"In {steps}, {' and '.join(idle)}. Standing still passes any test, and proves nothing."
        if idle
        else "Each move changed each of its parameters."
    )
    return [
        Check("caching and rollback", True, f"In {steps} a move, all terms matched a new model's."),
        Check("movement", not idle, movement),
        *_after_warm_up(harness, model, data, moves),
    ]


def _after_warm_up(harness: Harness, model: Model, data: Any, moves: list[Move]) -> list[Check]:
    """Check that new moves with the old tuning go on as the old ones would, as in a resumed run."""
    checks = {
        "frozen tuning": "No move changed its tuning after warm-up.",
        "replay": "New moves with the same tuning and seed took the same steps.",
    }
    faults = {}
    for index, move in enumerate(moves):
        twin_model = harness.model_at(values_of(model), data)
        twin = list(harness.scheduler(twin_model))[index]
        seed = harness.rng.integers(2**63)
        try:
            with frozen_tuning(move):
                old, new = _path(move, model, seed), _path(twin, twin_model, seed)
        except ModelError as error:
            faults["frozen tuning"] = str(error)
            break
        if not np.allclose(old, new, rtol=1e-6, atol=1e-9, equal_nan=True):
            faults["replay"] = (
                f"A new {move.name} with the same tuning and seed took other steps. Draw only "
                "from the rng that it is given, and keep all that it learns in self.tuning."
            )
    if "frozen tuning" in faults:
        del checks["replay"]
    return [Check(name, name not in faults, faults.get(name, ok)) for name, ok in checks.items()]


def _path(move: Move, model: Model, seed: np.int64) -> Array:
    walk = Scan(model, Scheduler(move)).walk(_REPLAYED_STEPS, np.random.default_rng(seed))
    return np.concatenate([_contents(p) for _ in walk for p in move.parameters])


def _require_support(model: Model) -> None:
    for term in model.terms:
        if not math.isfinite(term.value):
            raise ModelError(
                f"The log density of {term.name!r} is {term.value} at a simulated draw. "
                "The problem's simulation and its model must describe the same distribution."
            )


def _watch(transition: Transition, model: Model, rng: np.random.Generator) -> list[Parameter[Any]]:
    """Take one step, and return the parameters that it changed."""
    before = {parameter: _contents(parameter) for parameter in model.parameters}
    steps: list[Step] = []
    transition.run(rng, tune=True, steps=steps)
    moved = [p for p, old in before.items() if not np.array_equal(old, _contents(p))]
    for parameter in moved:
        if parameter not in transition.move.parameters:
            raise _FaultError(
                f"{parameter.name!r} had changed, which the move does not declare. Pass every "
                "parameter that it changes to super().__init__."
            )
        if not any(step.accepted for step in steps):
            raise _FaultError(
                f"a rejection did not restore {parameter.name!r}. Assign a changed copy, and "
                "never change a value in place."
            )
    return moved


def _compare_terms(model: Model, new: Model) -> None:
    for term, fresh in zip(model.terms, new.terms, strict=True):
        if not math.isfinite(fresh.value):
            raise _FaultError(f"{term.name!r} is {fresh.value}: the chain has left its support.")
        if not math.isclose(term.value, fresh.value, rel_tol=1e-8, abs_tol=1e-8):
            raise _FaultError(
                f"the cache of {term.name!r} is stale: it holds {term.value:.6g}, where a new "
                f"model gives {fresh.value:.6g}. Pass every node that the term reads to "
                "super().__init__, and keep intermediate results in a Derived."
            )


def _contents(parameter: Parameter[Any]) -> Array:
    return np.concatenate([np.ravel(array) for array in parameter.to_arrays().values()])
