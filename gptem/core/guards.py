"""Checks for the mistakes in a move that would give a wrong posterior in silence."""

import copy
import math
import pickle
import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from gptem.core.model import Model
from gptem.core.move import GibbsMove, Move
from gptem.core.node import Parameter
from gptem.core.term import Term
from gptem.errors import ModelError, warn


def check_wiring(move: Move, model: Model, other_terms: Sequence[Term]) -> None:
    """Refuse a move that cannot preserve `model`. `other_terms` enter its acceptance ratio."""
    for parameter in move.parameters:
        if parameter not in model.parameters:
            raise ModelError(
                f"{move.name!r} changes {parameter.name!r}, which no term of the model reads. "
                "Add a prior for it, or remove the move."
            )
    refuse_repeated_terms(move.accounts_for, move.name)
    for term in move.accounts_for:
        if term not in model.terms:
            raise ModelError(
                f"{move.name!r} has {term.name!r} built in, which is not in the model. "
                "Add the term, or build the move again from the model's terms."
            )
    for term in other_terms:
        for parameter in set(term.unnormalized_in).intersection(move.parameters):
            raise ModelError(
                f"{move.name!r} changes {parameter.name!r}, but the normalizing constant of "
                f"{term.name!r} depends on it and cannot be computed. The move must deal with "
                "that term itself, and list it in accounts_for. A FlipMove does, if it is given it."
            )
    if isinstance(move, GibbsMove) and other_terms:
        _check_correction(move, other_terms)


def _check_correction(move: GibbsMove, other_terms: Sequence[Term]) -> None:
    names = ", ".join(repr(term.name) for term in other_terms)
    mend = "List the terms that it draws from: super().__init__(..., accounts_for=[...])."
    if not move.reversible:
        raise ModelError(
            f"{move.name!r} does not account for {names}. {mend} The chain can correct it for "
            "further terms only if it is reversible, which it does not declare."
        )
    if not move.accounts_for:
        warn(
            f"{move.name!r} accounts for no term, so the chain takes it for a symmetric proposal. "
            f"If it draws from {names}, the posterior is wrong, as that counts twice. {mend}"
        )


def check_reach(parameter: Parameter[Any], moves: Sequence[Move], model: Model) -> None:
    """Warn if the model allows `parameter` just beyond the interval that its moves keep it in."""
    lows, highs = zip(*(move.reach(parameter) for move in moves), strict=True)
    low, high = min(lows), max(highs)
    for end, side, sign in ((low, "below", -1), (high, "above", 1)):
        if math.isfinite(end) and _allows(model, parameter, end + sign * 1e-6 * max(abs(end), 1)):
            warn(
                f"{', '.join(move.name for move in moves)} can never take {parameter.name!r} "
                f"{side} {end:g}, though its prior allows that, so the chain misses part of the "
                "posterior. Use a RandomWalk, or a prior that is -inf there."
            )


def _allows(model: Model, parameter: Parameter[Any], number: float) -> bool:
    """Whether every term is finite with the parameter, or one of its elements, at `number`."""
    old, size = parameter.value, np.size(parameter.value)
    terms = model.terms_reading([parameter])
    try:
        for index in {0, size - 1}:
            changed = np.array(old, dtype=float)
            changed.flat[index] = number
            parameter.value = changed if changed.ndim else number
            # A term that raises is not defined there, which is as good as -inf.
            with np.errstate(all="ignore"), suppress(Exception):
                if all(math.isfinite(term.value) for term in terms):
                    return True
        return False
    finally:
        parameter.value = old


def refuse_repeated_terms(terms: Sequence[Term], owner: str) -> None:
    for term, count in Counter(terms).items():
        if count > 1:
            raise ModelError(
                f"{owner} was given {term.name!r} {count} times, and would count it as often. "
                "Give each term once."
            )


@contextmanager
def only_declared_changes(move: Move, model: Model) -> Iterator[None]:
    others = {p: p.value for p in model.parameters if p not in move.parameters}
    yield
    for parameter, value in others.items():
        if parameter.value is not value:
            raise ModelError(
                f"{move.name!r} changed {parameter.name!r} without declaring it. "
                "Pass every parameter that it changes to super().__init__."
            )


@contextmanager
def frozen_tuning(*moves: Move) -> Iterator[None]:
    """Raise if a move changes its tuning inside the block. It may add to it on first use."""
    saved = [copy.deepcopy(move.tuning) for move in moves]
    yield
    for move, old in zip(moves, saved, strict=True):
        for key in _changed_keys(old, move.tuning):
            raise ModelError(
                f"{move.name!r} changed tuning[{key!r}] after warm-up. A move that goes on "
                "adapting misses the posterior. Adapt in tune(), which only warm-up calls."
            )


def _changed_keys(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    def same(a: Any, b: Any) -> bool:
        return np.array_equal(a, b, equal_nan=np.asarray(a).dtype.kind == "f")

    return [key for key, value in old.items() if key not in new or not same(value, new[key])]


@contextmanager
def only_own_generator(move: Move, suspects: set[Move]) -> Iterator[None]:
    """Warn if a global generator changes inside the block, and did so in the move's last check too.

    Once is no proof, since other threads, such as those of a Dask worker, use it now and then.
    """
    before = _global_generators()
    yield
    if _global_generators() == before:
        suspects.discard(move)
    elif move not in suspects:
        suspects.add(move)
    else:
        warn(
            f"{move.name!r} uses a global random generator, so the seed does not repeat the run, "
            "and the chains may share their random numbers. Draw from the rng that it is given; "
            "for scipy, pass random_state=rng."
        )


def _global_generators() -> tuple[bytes, object]:
    return pickle.dumps(np.random.get_state(legacy=False)), random.getstate()  # noqa: NPY002


def explain_write(move: Move, error: ValueError) -> None:
    """Say what to do about numpy's complaint of a write into a shared array."""
    if "read-only" in str(error):
        raise ModelError(
            f"A step of {move.name!r} wrote into an array that others share ({error}). Work on a "
            "copy: write `a = a + b` for `a += b`, and assign a parameter a new value."
        ) from error
