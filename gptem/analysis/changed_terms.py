"""What follows from the terms that a user added to the standard model by hand, or removed."""

from collections.abc import Iterator, Sequence, Set
from typing import Any

from gptem.components.trait_model import TraitModel
from gptem.core import Likelihood, Model, Parameter, Term
from gptem.data.wording import listing
from gptem.estimates.model_notes import BROWNIAN, unknown_without


class Changes:
    """Compares `model` with the terms that it had as built."""

    def __init__(self, model: Model, as_built: Sequence[Term], traits: TraitModel) -> None:
        self.model, self.traits, self.process = model, traits, traits.process
        self.added = [term for term in model.terms if term not in as_built]
        self.removed = [term for term in as_built if term not in model.terms]
        latent = self.process.latent
        self._latent = set(latent.parameters if latent else ())

    def left_out(self) -> list[str]:
        """The results that would come from another model than the one that is sampled."""
        lost = (term.name for term in self.removed if term in self.process.terms)
        unknown = unknown_without([BROWNIAN if BROWNIAN in name else name for name in lost])
        if not self._latent <= set(self.model.parameters):
            unknown.insert(0, "imputed")
        if self._reading(self._latent) and "fit_check" not in unknown:
            unknown.append("fit_check")
        return unknown

    def warnings(self) -> Iterator[str]:
        """What the author of an added term must know of the scale and the order of the data."""
        replacing = any(term in self.process.terms for term in self.removed)
        on_scale = self._reading({*self.process.precisions, *self._latent})
        if self.traits.settings.standardize and on_scale:
            yield (
                f"{_names(on_scale)} must be written for standardized traits: K belongs to "
                "(value − analysis.data.centre) / analysis.data.scale, on a tree of mean depth 1. "
                "If it is in your own units, pass standardize=False."
            )
        by_row = self.added if replacing else self._reading(self._latent)
        if by_row := [term for term in by_row if isinstance(term, Likelihood)]:
            yield (
                f"{_names(by_row)} must have its rows in the order of analysis.data.taxa, which "
                "is not that of your table. analysis.data.in_taxon_order(table) matches by name."
            )
        if self._reading(self._latent):
            yield "log_likelihood is given the unobserved values, since an added term reads them."

    def _reading(self, parameters: Set[Parameter[Any]]) -> list[Term]:
        return [term for term in self.added if not parameters.isdisjoint(term.parameters)]


def _names(terms: Sequence[Term]) -> str:
    return f"The added term {listing(repr(term.name) for term in terms)}"
