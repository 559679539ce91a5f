"""From a stored run to its estimates, by way of the model that was sampled."""

import warnings
from collections.abc import Sequence

from gptem.components.component import Component
from gptem.components.trait_model import TraitModel
from gptem.data import Dataset
from gptem.data.wording import listing
from gptem.errors import GptemWarning, RunError
from gptem.estimates.estimates import Estimates
from gptem.estimates.model_notes import Notes
from gptem.estimates.on_tree import TreeEstimates
from gptem.options import built_in_options
from gptem.phylogeny.sources import phylogeny_methods, stored_phylogeny
from gptem.runs.draws import StoredRun
from gptem.settings import Settings


def read_estimates(run: StoredRun, dataset: Dataset | None, own: Sequence[Component]) -> Estimates:
    """Rebuild the model of a run, and return its estimates. One built by hand has no `dataset`."""
    notes = Notes.of(run.manifest)
    if dataset is None:
        return Estimates(run, notes)
    settings, tree = (
        Settings(**run.manifest["settings"]),
        stored_phylogeny(dataset, run.draws.records[0][0]),
    )
    with warnings.catch_warnings(action="ignore", category=GptemWarning):  # the run has kept them
        model = TraitModel(
            dataset, settings, tree, built_in_options(dataset), own, notes.keeps_empty_tips
        )
    if (traits := notes.networks[0].traits) and tuple(traits) != model.data.traits:
        raise RunError(
            f"The run has the traits {listing(traits)}, which its own kinds of trait gave it. Open "
            "it with gptem.load(folder, components=[...]), and the same components."
        )
    methods = notes.tree_methods or phylogeny_methods(dataset, settings)
    left_out = notes.reasons(has_components=bool(own))
    return Estimates(run, notes, TreeEstimates(run, dataset, model, methods, left_out))
