"""The ways in which a chain changes its parameters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from gptem.core.node import Parameter
from gptem.core.term import Term


class Move(ABC):
    """A way in which a chain changes its parameters. Subclass `MetropolisMove` or `GibbsMove`.

    Every term that reads a changed parameter enters an acceptance ratio, which the chain computes,
    unless the move has that term built in.

    Args:
        parameters: The parameters that the move changes.
        accounts_for: The terms that the move has built in. The chain leaves them out of its ratio.
        name: The move's name in tables and messages; by default, its class and its parameters.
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

        The ratio is log q(old | new) − log q(new | old), where q is the density of the proposal.
        Add any log Jacobian, and the change in the terms that the move accounts for. Return
        `-math.inf` to reject outright.

        Draw all random numbers from `rng`, the chain's generator.
        """

    def tune(self, acceptance: float) -> None:  # noqa: B027 - most moves have nothing to tune
        """Adjust `tuning`, given the last proposal's probability of `acceptance`.

        A chain calls this during warm-up only.
        """

    def reach(self, parameter: Parameter[Any]) -> tuple[float, float]:
        """Return the ends of the interval that the move never takes `parameter` out of.

        For an array, the interval holds for each element. A chain warns if the model allows values
        that none of a parameter's moves can reach.
        """
        return -math.inf, math.inf

    def describe_proposal(self) -> dict[str, str]:
        """Return facts about the last proposal, by label, which a printed `Step` then shows."""
        return {}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


class MetropolisMove(Move):
    """A move that proposes new values, which the chain accepts or rolls back.

    Subclass it, and write `propose`.

    Args:
        parameters: The parameters that the move changes.
        step_size: A starting size for the steps, which `propose` reads as `self.step_size`. Warm-up
            tunes it until the share of accepted proposals is near `target_acceptance`.
        accounts_for: The terms that the move has built in. The chain leaves them out of its ratio.
        name: The move's name in tables and messages; by default, its class and its parameters.
    """

    target_acceptance = 0.4
    """The share of accepted proposals at which tuning aims."""

    max_step_size = 1e12
    """The largest step size that tuning may reach."""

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
        """Enlarge the step size if `acceptance` is above its target, and shrink it if below.

        The adjustments get ever smaller (a Robbins-Monro rule on the logarithm of the size).
        """
        if "step_size" in self.tuning:
            self.tuning["adjustments"] += 1
            gain = (self.tuning["adjustments"] + 1) ** -0.6
            step_size = self.step_size * math.exp(gain * (acceptance - self.target_acceptance))
            self.tuning["step_size"] = min(step_size, self.max_step_size)


class GibbsMove(Move):
    """A move that needs no acceptance step from the chain. Subclass it, and write `update`.

    The update must by itself preserve the product of the terms in `accounts_for`, so list there
    every term that went into it. A draw from a full conditional distribution is such an update, and
    so is a batch of proposals that the move accepts or rejects itself.

    If another term reads the parameters, the chain uses the update as a Metropolis proposal. That
    is valid only if the move is `reversible`, so otherwise the chain refuses to start.
    """

    reversible: ClassVar[bool] = False
    """Whether `propose` satisfies detailed balance. One draw from a full conditional does; a
    fixed sequence of such draws does not."""

    proposals_per_update = 1
    """How many calls of `propose` stand in for one `update`. A large batch would seldom be
    accepted, so a batched move overrides `propose` with a small reversible part of itself."""

    @abstractmethod
    def update(self, rng: np.random.Generator) -> None:
        """Assign new values to the parameters, with random numbers from the generator `rng`."""

    def propose(self, rng: np.random.Generator) -> float:
        """Make an update that serves as a proposal, and return 0, its log ratio."""
        self.update(rng)
        return 0.0
