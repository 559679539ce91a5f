"""A substitution model and a tree prior that the user gives as code."""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs

from gptem.core import Node, Term
from gptem.errors import InputError, ModelError
from gptem.likelihoods.substitution import SubstitutionModel
from gptem.parameters.time_tree import TimeTree
from gptem.priors.scalar import ScalarPrior
from gptem.settings import OWN

_FORMS = {
    "substitution": "substitution=(model, ScalarPrior(parameter, distribution), ...)",
    "tree_prior": "tree_prior=lambda tree: (prior, ScalarPrior(parameter, distribution), ...)",
}


@attrs.frozen
class OwnPart:
    """A substitution model or a tree prior, and the priors of its parameters."""

    node: Any
    priors: Sequence[Term]

    @property
    def description(self) -> str:
        """The part's phrase for the methods, or a reminder to write one."""
        kind = type(self.node)
        return getattr(self.node, "description", None) or f"[describe {kind.__name__}]"

    def priors_in_words(self) -> Iterable[str]:
        for prior in self.priors:
            if isinstance(prior, ScalarPrior):
                yield f"{prior.parameter.name.replace('_', ' ')} ~ {_law(prior.distribution)}"
            else:
                yield OwnPart(prior, ()).description


@attrs.frozen
class OwnPhylogeny:
    """What the options `substitution` and `tree_prior` were given, where that was not a word."""

    substitution: object = None
    tree_prior: Callable[[TimeTree], object] | None = None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "OwnPhylogeny":
        """Take any code out of the options of an analysis, and leave `OWN` in its place."""
        given = {}
        for name, form in _FORMS.items():
            if (value := options.get(name)) == OWN:
                raise InputError(
                    f"This analysis has its own {name.replace('_', ' ')}, whose code is not "
                    f"stored. Build it again with gptem.Analysis(..., {form}). Its run(out=..., "
                    "resume=True) continues a stored run."
                )
            if not isinstance(value, str | None):
                given[name], options[name] = value, OWN
        if not callable(given.get("tree_prior", print)):
            raise ModelError(f"A tree prior must be made for the tree: {_FORMS['tree_prior']}.")
        return cls(**given)

    def new_substitution(self) -> OwnPart | None:
        """A copy, so that one model can serve many analyses."""
        if self.substitution is None:
            return None
        return _checked("substitution", copy.deepcopy(self.substitution), SubstitutionModel, ())

    def new_tree_prior(self, tree: TimeTree) -> OwnPart | None:
        if self.tree_prior is None:
            return None
        part = _checked("tree_prior", self.tree_prior(tree), Term, (tree,))
        if tree not in part.node.parameters:
            raise ModelError(f"{part.node.name!r} must read the tree that tree_prior= is given.")
        return part


def _checked(option: str, given: Any, kind: Any, free: Sequence[Node[Any]]) -> OwnPart:
    node: Any
    priors: list[Any]
    node, *priors = given if isinstance(given, list | tuple) and given else [given]
    if not (isinstance(node, kind) and all(isinstance(prior, Term) for prior in priors)):
        raise ModelError(f"Give a {kind.__name__} and then any priors: {_FORMS[option]}.")
    with_prior = {*free, *(parameter for prior in priors for parameter in prior.parameters)}
    for parameter in node.parameters:
        if parameter not in with_prior:
            raise ModelError(f"{parameter.name!r} has no prior. Give one: {_FORMS[option]}.")
    return OwnPart(node, priors)


def _law(distribution: Any) -> str:
    if not hasattr(distribution, "kwds"):
        return str(distribution)
    keywords = (f"{name}={value}" for name, value in distribution.kwds.items())
    return f"{distribution.dist.name}({', '.join([*map(str, distribution.args), *keywords])})"
