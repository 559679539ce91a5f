"""From a stored run to its estimates, by way of the model that was sampled."""

import warnings
from collections.abc import Sequence
from functools import partial

from gptem.arrays import Array
from gptem.components.component import Component
from gptem.components.replay import Stored
from gptem.components.trait_model import TraitModel
from gptem.components.units import RATED_DEPTH_FIELD
from gptem.data import Dataset
from gptem.data.matching.names import NameIndex
from gptem.data.wording import listing
from gptem.errors import GptemWarning, RunError
from gptem.estimates.estimates import Estimates
from gptem.estimates.model_notes import Notes
from gptem.estimates.on_tree import TreeEstimates
from gptem.options import built_in_options
from gptem.phylogeny.sources import phylogeny_methods, stored_phylogeny
from gptem.runs.draws import StoredRun
from gptem.runs.old_formats import with_field_from_snapshots
from gptem.settings import Settings


def read_estimates(run: StoredRun, dataset: Dataset | None, own: Sequence[Component]) -> Estimates:
    """Rebuild the model of a run, and return its estimates. One built by hand has no `dataset`."""
    notes = Notes.of(run.manifest)
    if dataset is None:
        return Estimates(run, notes)
    settings = Settings(**run.manifest["settings"])
    tree = stored_phylogeny(dataset, settings, run.draws.records[0][0])
    with warnings.catch_warnings(action="ignore", category=GptemWarning):  # the run has kept them
        model = TraitModel(
            dataset, settings, tree, built_in_options(dataset), own, notes.keeps_empty_tips
        )
    if (traits := notes.networks[0].traits) and tuple(traits) != model.data.traits:
        raise RunError(
            f"The run has the traits {listing(traits)}, which its own kinds of trait gave it. Open "
            "it with gptem.load(folder, components=[...]), and the same components."
        )
    if (
        groups := tuple(each.group for each in notes.networks if each.group)
    ) != model.process.groups:
        raise RunError(
            f"The run has the groups {listing(groups)}, which its own component gave it. Open it "
            "with gptem.load(folder, components=[...]), and the same components."
        )
    if _lacks_rated_depths(run, model, notes):
        run = with_field_from_snapshots(run, RATED_DEPTH_FIELD, partial(_rated_depth, model))
        notes = Notes.of(run.manifest)
    methods = notes.tree_methods or phylogeny_methods(dataset, settings)
    left_out = notes.reasons(has_components=bool(own))
    asked = NameIndex(notes.preparation.get("log", ()))  # earlier formats have only these
    logged = [trait for trait in dataset.traits if trait in dataset.logged or trait in asked]
    return Estimates(run, notes, TreeEstimates(run, dataset, model, methods, left_out, logged))


def _lacks_rated_depths(run: StoredRun, model: TraitModel, notes: Notes) -> bool:
    """Whether the run has rates, and results that need their effect, but did not record that."""
    is_needed = model.tips.residual_precision is not None or not model.data.has_scale.all()
    is_recorded = RATED_DEPTH_FIELD in run.draws
    return bool(model.random_rates) and is_needed and not (is_recorded or "units" in notes.left_out)


def _rated_depth(model: TraitModel, records: Array, snapshot: Array) -> float:
    draw = Stored(records, int(snapshot["draw"]), snapshot)
    for parameter in model.depth_with_rates.parameters:
        parameter.value = parameter.from_arrays(draw)
    return model.depth_with_rates.value
