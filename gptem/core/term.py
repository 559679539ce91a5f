"""The factors of a posterior density."""

from abc import abstractmethod
from typing import Any

from gptem.core.node import Derived, Parameter
from gptem.errors import ModelError


class Term(Derived[float]):
    """One factor of the posterior. Pass every node that it reads to `__init__`.

    `value` is the cached result of `log_density`.
    """

    unnormalized_in: tuple[Parameter[Any], ...] = ()
    """Parameters on which `log_density` omits a factor that it cannot compute. Only a move that
    accounts for this term may change them."""

    @abstractmethod
    def log_density(self) -> float:
        """The log density at the inputs' current values; `-inf` outside the support."""

    def compute(self) -> float:
        return float(self.log_density())


class Prior(Term):
    """A density of parameters."""


class Likelihood(Term):
    """A density of data. Priors are evaluated first, so it sees only values that they allow."""


def require_density(term: Term, kind: type[Term]) -> None:
    """Refuse a term whose density is not `kind`'s, for a move that has that density built in."""
    if not isinstance(term, kind) or type(term).log_density is not kind.log_density:
        raise ModelError(
            f"This move has the density of {kind.__name__} built in, but {term.name!r} defines "
            f"its own. Keep a {kind.__name__} and add the difference as a separate term."
        )
