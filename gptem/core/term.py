"""The factors of a posterior density."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, Protocol

from gptem.core.node import Derived, Parameter
from gptem.errors import ModelError

Role = Literal["prior", "latent", "data"]


class Augmentation(Protocol):
    """Some `terms` whose product, integrated over their latent `parameters`, is `integrated`."""

    @property
    def terms(self) -> Sequence["Term"]: ...

    @property
    def parameters(self) -> Sequence[Parameter[Any]]: ...

    @property
    def integrated(self) -> "Term": ...


class Term(Derived[float]):
    """One factor of the posterior. Subclass `Prior` or `Likelihood`, and write `log_density`.

    `value` is the cached result of `log_density`.

    Args:
        inputs: Every node that `log_density` reads.
        name: The term's name in tables and messages; by default, that of its class.
    """

    role: Role = "prior"
    """What the term is a density of. It is "prior" for parameters, "latent" for unobserved values
    that stand between the parameters and the data, and "data" for observations. The role says
    what counts towards the log likelihood, whatever the term's class or form."""

    unnormalized_in: tuple[Parameter[Any], ...] = ()
    """Parameters on which `log_density` omits a factor that is too costly for a chain to compute.
    Only a move that accounts for this term may change them."""

    augmentation: Augmentation | None = None
    """The group that the term belongs to, if that group's latent values can be integrated out."""

    @abstractmethod
    def log_density(self) -> float:
        """Return the log density at the inputs' current values, or `-inf` outside the support."""

    def omitted_log_factor(self) -> float | None:
        """Return the logarithm of the factor that `log_density` omits, or None if it is unknown.

        A term that omits one says so in `unnormalized_in`. Chains never ask for the factor.
        `Model.log_posterior` does, so that its values can be compared.
        """
        return None if self.unnormalized_in else 0.0

    def compute(self) -> float:
        return float(self.log_density())


class Prior(Term):
    """A term that is a density of parameters. Subclass it, and write `log_density`."""


class Likelihood(Term):
    """A term that is a density of data. Subclass it, and write `log_density`.

    Priors are evaluated first, so a likelihood sees only values that they allow.
    """

    role: Role = "data"


def has_density(term: object, kind: type[Term]) -> bool:
    """Whether `term` is a `kind` that overrides nothing through which its value is computed."""
    return isinstance(term, kind) and all(
        getattr(type(term), name) is getattr(kind, name) and name not in vars(term)
        for name in ("log_density", "compute", "recompute", "value")
    )


def require_density(term: Term, kind: type[Term]) -> None:
    """Refuse a term whose density is not `kind`'s, for a move that has that density built in."""
    if not has_density(term, kind):
        raise ModelError(
            f"This move has the density of {kind.__name__} built in, but {term.name!r} defines "
            f"its own. Keep a {kind.__name__} and add the difference as a separate term."
        )
