"""What the manifest of a run says of its model, beyond any settings."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import attrs

from gptem.components.network import NetworkRecord
from gptem.data.wording import listing

BROWNIAN, RESIDUAL, MEASUREMENTS = "brownian motion", "residual", "measurements"
"""The names of the terms that make up the likelihood of the traits."""

_IN_WORDS = {
    "imputed": "imputed values",
    "ancestral_states": "ancestral states",
    "fit_check": "the check of fit",
    "log_likelihood": "the log likelihood",
    "units": "the conversion of precisions and other quantities to your units",
}


@attrs.frozen
class OwnComponent:
    """A user's component. Its code is not stored."""

    name: str
    methods: str
    references: Sequence[str]
    is_kind: bool = False


def _as_networks(items: Sequence[Any]) -> list[NetworkRecord]:
    return [NetworkRecord(**item) if isinstance(item, dict) else item for item in items]


def _as_components(items: Sequence[Any]) -> list[OwnComponent]:
    return [OwnComponent(**item) if isinstance(item, dict) else item for item in items]


@attrs.frozen(kw_only=True)
class Notes:
    """Each attribute is a key of the manifest. A model built by hand has only the first two.

    Attributes:
        preparation: What was done to the table as it was read.
        tree_methods: The paragraph of the methods on the tree.
        changed_terms: The terms that were added to the standard model by hand, or removed from it.
        left_out: The results that those changes have made unknown.
        keeps_empty_tips: Whether taxa without data were sampled.
    """

    networks: list[NetworkRecord] = attrs.field(converter=_as_networks)
    warnings: Sequence[str] = ()
    preparation: Mapping[str, Any] = attrs.Factory(dict)
    tree_methods: str = ""
    changed_terms: Sequence[str] = ()
    left_out: Sequence[str] = ()
    keeps_empty_tips: bool = False
    components: list[OwnComponent] = attrs.field(factory=list, converter=_as_components)

    @classmethod
    def of(cls, manifest: Mapping[str, Any]) -> "Notes":
        return cls(**{name: manifest[name] for name in attrs.fields_dict(cls) if name in manifest})

    def reasons(self, has_components: bool) -> dict[str, str]:
        """For each result that cannot be given, why not, and the mend."""
        reasons = {}
        if self.components and not has_components:
            has_kind = any(component.is_kind for component in self.components)
            reasons = _explained(
                ["ancestral_states", "fit_check", *["imputed", "units"] * has_kind],
                f"The code of {listing(c.name for c in self.components)} is not stored with the "
                "run, so its parameters are on the model's scale. Open the run with "
                "gptem.load(folder, components=[...]).",
            )
        changed = listing(map(repr, dict.fromkeys(self.changed_terms)))
        return reasons | _explained(
            self.left_out,
            f"The likelihood was changed by hand, in {changed}. Write the change as a "
            "gptem.Component, which results follow.",
        )


def _explained(names: Sequence[str], reason: str) -> dict[str, str]:
    return dict.fromkeys(names, f"Left out: {listing(_IN_WORDS[n] for n in names)}. {reason}")


def unknown_without(removed: Collection[str]) -> list[str]:
    """The results that rest on these terms of the traits' likelihood."""
    needs = {
        "ancestral_states": {BROWNIAN},
        "fit_check": {BROWNIAN, RESIDUAL, MEASUREMENTS},
        "units": {BROWNIAN, RESIDUAL},
    }
    return [result for result, terms in needs.items() if not terms.isdisjoint(removed)]
