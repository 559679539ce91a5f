"""A posterior density as a set of terms."""

import math
from collections.abc import Iterable
from typing import Any

from gptem.core.node import Constant, Derived, Node, Parameter
from gptem.core.term import Likelihood, Term
from gptem.core.text import format_table
from gptem.errors import ModelError, warn

_ROLES = {"prior": "prior", "latent": "latent values", "data": "likelihood"}


class Model:
    """A posterior density, as the product of some priors and likelihoods.

    The model's parameters are those that its terms read. `model["name"]` finds a parameter, a term
    or a derived value, and printing a model lists its parameters and terms.

    Args:
        terms: The priors and the likelihoods.
    """

    def __init__(self, *terms: Term) -> None:
        self.terms: tuple[Term, ...] = ()
        self.add(*terms)

    def add(self, *terms: Term) -> None:
        """Multiply the posterior by more `terms`."""
        for term in terms:
            if not isinstance(term, Term):
                raise ModelError(f"{term!r} is not a Prior or a Likelihood.")
            if not hasattr(term, "name"):
                raise ModelError(
                    f"{type(term).__name__}.__init__ must call super().__init__(...) with the "
                    "parameters that it reads."
                )
            if term in self.terms:
                raise ModelError(f"{term.name!r} is in the model already.")
            # Priors come first, so that a proposal they rule out never reaches a likelihood.
            self.terms = tuple(sorted((*self.terms, term), key=lambda t: isinstance(t, Likelihood)))

    def remove(self, term: Term | str) -> None:
        """Take out a `term`, which may be given by its name."""
        unwanted = self[term] if isinstance(term, str) else term
        if unwanted not in self.terms:
            raise ModelError(f"{unwanted.name!r} is not a term of the model.")
        self.terms = tuple(t for t in self.terms if t is not unwanted)

    @property
    def parameters(self) -> tuple[Parameter[Any], ...]:
        """Every parameter that a term depends on."""
        return tuple(dict.fromkeys(p for term in self.terms for p in term.parameters))

    @property
    def likelihoods(self) -> tuple[Term, ...]:
        """The terms that make up the log likelihood, which are all but the priors.

        The terms of a `LatentTraits` are replaced by the density of the observed cells alone,
        unless another term reads its latent values.
        """
        terms = [term for term in self.terms if term.role != "prior"]
        for group in dict.fromkeys(term.augmentation for term in terms):
            if group and set(self.terms_reading(group.parameters)) == set(group.terms):
                terms = [group.integrated, *(term for term in terms if term not in group.terms)]
        return tuple(terms)

    @property
    def log_likelihood(self) -> float:
        """The sum of `likelihoods` at the current values."""
        return sum(term.value for term in self.likelihoods)

    @property
    def log_posterior(self) -> float:
        """The log posterior at the current values, up to a constant that no parameter changes.

        It is the sum of all terms, and of the factors that they leave out to spare the chain,
        such as the G-Wishart's normalizing constant.
        """
        total = 0.0
        for term in self.terms:
            if (omitted := term.omitted_log_factor()) is None:
                names = ", ".join(repr(parameter.name) for parameter in term.unnormalized_in)
                warn(
                    f"log_posterior lacks a factor of {term.name!r}, so it cannot compare values "
                    f"of {names}. Write that term's omitted_log_factor()."
                )
            total += term.value + (omitted or 0.0)
        return total

    def terms_reading(self, parameters: Iterable[Parameter[Any]]) -> tuple[Term, ...]:
        """Return the terms whose value can change with these `parameters`."""
        changed = set(parameters)
        return tuple(term for term in self.terms if not changed.isdisjoint(term.parameters))

    def check_caches(self) -> None:
        """Raise `ModelError` unless each term's cached value equals one computed from scratch."""
        cached = [term.value for term in self.terms]
        self.forget()
        for term, old in zip(self.terms, cached, strict=True):
            if not math.isclose(term.value, old, rel_tol=1e-9, abs_tol=1e-9):
                raise ModelError(
                    f"The cached value of {term.name!r} is {old!r}, but a fresh one is "
                    f"{term.value!r}. Pass every parameter that it reads to super().__init__, "
                    "and let a move change nothing but parameters."
                )

    def forget(self) -> None:
        """Drop every cached value."""
        for node in self.nodes:
            if isinstance(node, Derived):
                node.forget()

    @property
    def nodes(self) -> list[Node[Any]]:
        """The terms, and all the nodes that they read, directly or not."""
        found: list[Node[Any]] = list(self.terms)
        for node in found:
            found.extend(source for source in dict.fromkeys(node.inputs) if source not in found)
        return found

    def __getitem__(self, name: str) -> Any:
        nodes = self.nodes
        matches = [node for node in nodes if node.name == name]
        matches = [node for node in matches if not isinstance(node, Constant)] or matches
        if len(matches) != 1:
            names = ", ".join(sorted({node.name for node in nodes}))
            raise KeyError(f"{len(matches)} parts are called {name!r}. The model has: {names}.")
        return matches[0]

    def __str__(self) -> str:
        parameters = [(p.name, type(p).__name__, _brief(p.value)) for p in self.parameters]
        terms = [
            (
                term.name,
                _ROLES[term.role],
                ", ".join(p.name for p in term.parameters),
                f"{term.value:.3f}",
            )
            for term in self.terms
        ]
        return (
            format_table(("parameter", "type", "value"), parameters)
            + "\n\n"
            + format_table(("term", "kind", "reads", "log density"), terms)
        )


def _brief(value: Any) -> str:
    if isinstance(value, int | float):
        return f"{value:.6g}"
    shape = getattr(value, "shape", None)
    return " × ".join(map(str, shape)) + " array" if shape else type(value).__name__
