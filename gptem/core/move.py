"""The ways in which a chain changes its parameters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from gptem.core.node import Parameter
from gptem.core.term import Term


class Move(ABC):
    """A transition that changes `parameters`. Subclass `MetropolisMove` or `GibbsMove`.

    `accounts_for` lists the terms that the move has built in. Every other term that reads a
    changed parameter enters an acceptance ratio, which the chain computes.
    """

    events: ClassVar[tuple[str, ...]] = ()
    """Names for `counts`, in which a move can tally what happens inside it. A pair called
    "proposed" and "accepted" gives the acceptance rate of a move that accepts for itself."""

    approximation: str | None = None
    """If the move misses the exact posterior, a sentence that says how. Results repeat it."""

    description: str | None = None
    """What the move does, as a phrase for the methods of a report. It is not inherited."""

    revision: int = 1
    """Raise this when a change to the code makes the same seed give other draws. A run that is
    resumed across that change then says so."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "description" not in vars(cls):
            cls.description = None

    def __init__(
        self,
        *parameters: Parameter[Any],
        accounts_for: Iterable[Term] = (),
        name: str | None = None,
    ) -> None:
        self.parameters = parameters
        self.accounts_for = tuple(accounts_for)
        self.name = name or f"{type(self).__name__}({', '.join(p.name for p in parameters)})"
        self.counts = np.zeros(len(self.events), dtype=np.int64)
        self.tuning: dict[str, Any] = {}
        """All that the move learns during warm-up, as numbers and arrays. Checkpoints hold it."""

    @abstractmethod
    def propose(self, rng: np.random.Generator) -> float:
        """Assign new values to the parameters and return the log Hastings ratio.

        That is log q(old | new) − log q(new | old), with any Jacobian, plus the change in the
        terms that the move accounts for. Return `-math.inf` to reject outright.
        """

    def tune(self, acceptance: float) -> None:  # noqa: B027 - most moves have nothing to tune
        """Adjust `tuning`, given the last acceptance probability. Called during warm-up only."""

    def reach(self, parameter: Parameter[Any]) -> tuple[float, float]:
        """The interval that the move never takes a number, or an array's elements, out of.

        A chain warns if the model allows values that none of a parameter's moves can reach.
        """
        return -math.inf, math.inf

    def describe_proposal(self) -> dict[str, str]:
        """Labelled facts about the last proposal, for the record of a step that is watched."""
        return {}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


class MetropolisMove(Move):
    """A proposal, which the chain accepts or rolls back. Write `propose`.

    Give a `step_size` to have it tuned during warm-up, towards `target_acceptance`.
    """

    target_acceptance = 0.4
    max_step_size = 1e12

    def __init__(
        self,
        *parameters: Parameter[Any],
        step_size: float | None = None,
        accounts_for: Iterable[Term] = (),
        name: str | None = None,
    ) -> None:
        super().__init__(*parameters, accounts_for=accounts_for, name=name)
        if step_size is not None:
            self.tuning.update(step_size=float(step_size), adjustments=0)

    @property
    def step_size(self) -> float:
        """The current scale of the proposal."""
        return self.tuning["step_size"]

    def tune(self, acceptance: float) -> None:
        """Take a Robbins-Monro step on the logarithm of the step size."""
        if "step_size" in self.tuning:
            self.tuning["adjustments"] += 1
            gain = (self.tuning["adjustments"] + 1) ** -0.6
            step_size = self.step_size * math.exp(gain * (acceptance - self.target_acceptance))
            self.tuning["step_size"] = min(step_size, self.max_step_size)


class GibbsMove(Move):
    """An update that by itself preserves the terms that it accounts for. Write `update`.

    A draw from a full conditional is one; so is a batch of proposals accepted in compiled code.
    List in `accounts_for` every term that went into it. If another term reads the parameters,
    the chain uses the update as a Metropolis proposal. That is valid only if it is reversible,
    so otherwise the chain refuses to start.
    """

    reversible: ClassVar[bool] = False
    """Whether `propose` satisfies detailed balance. One draw from a full conditional does; a
    fixed sequence of such draws does not."""

    proposals_per_update = 1
    """How many calls of `propose` stand in for one `update`. A large batch would seldom be
    accepted, so a batched move overrides `propose` with a small reversible part of itself."""

    @abstractmethod
    def update(self, rng: np.random.Generator) -> None:
        """Assign new values to the parameters."""

    def propose(self, rng: np.random.Generator) -> float:
        self.update(rng)
        return 0.0
