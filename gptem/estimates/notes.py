"""What the manifest of a standard analysis says of its model, beyond the settings."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import attrs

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


def _as_components(items: Sequence[Any]) -> list[OwnComponent]:
    return [OwnComponent(**item) if isinstance(item, dict) else item for item in items]


@attrs.frozen(kw_only=True)
class Notes:
    """Each is a key of the manifest.

    Attributes:
        changed_terms: Those that were added to the standard model by hand, or removed from it.
        keeps_empty_tips: Whether taxa without data were sampled, as they were in format 1.
        left_out: The results that those changes have made unknown.
    """

    warnings: Sequence[str]
    preparation: Mapping[str, Any]
    changed_terms: Sequence[str]
    prior_edge_probability: Any
    left_out: Sequence[str]
    keeps_empty_tips: bool = True
    components: list[OwnComponent] = attrs.field(factory=list, converter=_as_components)

    @classmethod
    def of(cls, manifest: Mapping[str, Any]) -> "Notes":
        given = {name: manifest[name] for name in attrs.fields_dict(cls) if name in manifest}
        if "left_out" not in given:
            given["left_out"] = _left_out_of_format_1(manifest)
        return cls(**given)

    def reasons(self, has_components: bool) -> dict[str, str]:
        """For each result that cannot be given, why not, and the mend."""
        reasons = {}
        if self.components and not has_components:
            reasons = _explained(
                ["ancestral_states", "fit_check"],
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


def _left_out_of_format_1(manifest: Mapping[str, Any]) -> list[str]:
    """It listed added and removed terms together, and logged what it had built regardless."""
    changed, final = manifest["changed_terms"], manifest["parts"]["terms"]
    removed = [n for n in (BROWNIAN, RESIDUAL, MEASUREMENTS) if changed.count(n) > final.count(n)]
    has_latent_values = len(manifest["fields"][".snapshots"]) > 1
    stale = ["imputed"] * (BROWNIAN in removed) + ["log_likelihood"] * bool(removed)
    return stale * has_latent_values + unknown_without(removed)
