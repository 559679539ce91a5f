"""The standard models, assembled from the public parts."""

import inspect
import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any, Unpack

import attrs
import numpy as np

from gptem.analysis.changed_terms import Changes
from gptem.analysis.kept_moves import KeptMoves
from gptem.analysis.keywords import AnalysisOptions, FitOptions
from gptem.analysis.logs import TraitColumns, TreeLog
from gptem.analysis.result import Result
from gptem.analysis.running import finished, nodes_of, shortfall
from gptem.analysis.shortcuts import shortcuts
from gptem.components import Component, TraitKind
from gptem.components.hooks import copies_of
from gptem.components.network import other_evidence, records_of
from gptem.components.numbering import check_numbering
from gptem.components.trait_model import TraitModel
from gptem.core import Model, Node
from gptem.data import Dataset, check_scales, load_dataset
from gptem.data.checks import check_twins, refuse_copies
from gptem.data.readers.tables.edge_priors import read_edge_priors
from gptem.errors import GptemWarning, InputError, RunError, collect_warnings
from gptem.estimates.model_notes import Notes, OwnComponent
from gptem.moves.defaults.choose import default_moves, default_schedule
from gptem.options import built_in_options
from gptem.phylogeny.own import OwnPhylogeny
from gptem.phylogeny.sources import build_phylogeny
from gptem.reporting.files import output_names
from gptem.runs.job import Job
from gptem.runs.keywords import RunOptions, spelled_out
from gptem.runs.logs import Log, TracerLog
from gptem.runs.recording import Recorder, Snapshots, Total
from gptem.runs.runner import (
    Attachments,
    Execution,
    announcing_compilation,
    run,
    split_options,
    split_run_options,
)
from gptem.runs.store import RunStore
from gptem.setting_fields import as_texts
from gptem.settings import ROWS_THAT_SHOW_NOISE, Schedule, Settings, with_robust_defaults


@spelled_out(load_dataset, Settings)
class Analysis:
    """The model that `fit` would run, open to change before it runs.

    Args:
        traits: The table of traits, in any form that `load_dataset` takes; or a `Dataset`, which
            has its tree and needs no options for reading.
        tree: A tree or a sample of trees, in any form that `load_dataset` takes.
        alignment: DNA sequences from which to estimate the tree.
        components: Your own additions to the model, each a `Component`.
        robust: Whether to use the model that is recommended for real data: `rate="estimate"`,
            `branch_rates="variable"` and `residual="diagonal"`. The residual is "graphical" if
            the taxa have two rows or more on average, and "none" beside `pagel_lambda`. An option
            that you give yourself is kept, even if you give it its default value.
        **options: Only the fields of `Settings` and the keywords of `load_dataset` are taken.

    Attributes:
        model: The priors and likelihoods. You can add or remove some before you call `run`.
        scheduler: The moves that will run, from `default_moves`. You can add, remove or reweight
            any. A default move whose term you remove is rebuilt for the new terms, or drops out.
        recorded: A list of further nodes to keep the draws of.
        data: The traits as the model sees them, which by default is standardized.
        dataset: The inputs as they were read.
        settings: The options of the model, with the choices of `robust` filled in.
    """

    def __init__(
        self,
        traits: object,
        tree: object = None,
        alignment: object = None,
        *,
        components: Iterable[Component] = (),
        robust: bool = False,
        **options: Unpack[AnalysisOptions],
    ) -> None:
        chooses_residual = robust and "residual" not in options
        given: dict[str, Any] = with_robust_defaults(dict(options)) if robust else dict(options)
        if "root_sample_size" in given:
            given.setdefault("scaled_priors", "root")
        self._own_phylogeny = OwnPhylogeny.taken_from(given)
        if (edge_priors := given.pop("edge_priors", None)) is not None:
            given["edge_priors"] = read_edge_priors(edge_priors, given.get("encoding"))
        self.settings = settings = Settings(**split_options(given, Settings))
        self._components = copies_of(components)
        given["log"] = as_texts(given.get("log", ()))
        logged = given["log"] or (traits.logged if isinstance(traits, Dataset) else ())
        self._preparation = {"log": logged, "averaged": given.get("repeats") == "average"}
        with collect_warnings() as self._warnings:
            self.dataset = dataset = _load(traits, tree, alignment, settings, given)
            self._has_chosen_residual = chooses_residual and _rows_show_noise(dataset, settings)
            if self._has_chosen_residual:
                self.settings = attrs.evolve(settings, residual="graphical")
            if dataset.alignment is None:
                settings.require_no_sequence_options()
            if not settings.standardize:
                check_scales(dataset)
            self._assemble(keep_empty_tips=False)
            check_numbering(self._traits, self._components, dataset)
            if dataset.alignment is not None and not self._traits.separates_tips:
                check_twins(dataset)

    def _assemble(self, keep_empty_tips: bool) -> None:
        dataset, settings = self.dataset, self.settings
        tree, phylogeny, self._tree_methods = build_phylogeny(
            dataset, settings, self._own_phylogeny
        )
        components = built_in_options(dataset), self._components
        self._traits = TraitModel(dataset, settings, tree, *components, keep_empty_tips)
        self.data, parts = self._traits.data, self._traits.parts()
        self.model = Model(*parts.terms, *phylogeny.terms)
        choices = {"graph_move": settings.graph_move, "require_exact": settings.require_exact}
        self._moves = KeptMoves(partial(default_moves, own=parts.moves, **choices), self.model)  # type: ignore[arg-type]
        self.scheduler = self._moves.scheduler
        self.recorded: list[Node[Any]] = [*parts.recorded, *phylogeny.recorded]
        self._networks, self._starts = parts.networks, (*phylogeny.starts, *parts.starts)
        self._terms_as_built = self.model.terms

    @spelled_out(Schedule, Execution)
    def run(self, **options: Unpack[RunOptions]) -> Result:
        """Sample the model, and write the results if there is a folder `out`.

        Args:
            **options: Only those of `fit` for the run's length, folder and workers are taken.
        """
        if options.get("resume") and options.get("out") is not None:
            self._keep_stored_model(options["out"])
        else:
            refuse_copies(self.dataset, self.settings.rate == "estimate")
        self._follow_removed_terms()
        notes = self._notes()
        attachments = Attachments(
            notes={"settings": attrs.asdict(self.settings), **attrs.asdict(notes)},
            arrays={"data": self.dataset.to_arrays()},
            outputs=output_names(notes.networks, self._traits),
            shortcuts=list(shortcuts(self.dataset, self.settings)),
        )
        stop = partial(shortfall, notes.networks)
        stored = run(self._job(notes), options, stop, attachments, default_schedule(self.model))
        result = Result(stored, self.dataset, self._components)
        return finished(result, options.get("out"), issued=self._warnings)

    def __str__(self) -> str:
        self._follow_removed_terms()
        return f"{self.model}\n\n{self.scheduler}"

    def _follow_removed_terms(self) -> None:
        """Neither a move nor a recorded value may go on using a term that the model has lost."""
        self._moves.update(self.scheduler, self.model)
        removed = [term for term in self._terms_as_built if term not in self.model.terms]
        named = {term.name: term for term in self.model.terms}
        nodes = (named.get(node.name) if node in removed else node for node in self.recorded)
        self.recorded[:] = filter(None, nodes)

    def _keep_stored_model(self, directory: Any) -> None:
        """Rebuild the model, if the stored run has settings or taxa that a new one would lack."""
        has_new_priors = any(each.independent for each in self._traits.tips.regressions)
        if self._traits.sampled.all() and not (has_new_priors or self._has_chosen_residual):
            return
        manifest = RunStore(directory).manifest()
        stored = manifest.get("settings", {})
        kept: dict[str, Any] = {}
        if has_new_priors and stored.get("scaled_priors") == "all":
            kept["scaled_priors"] = "all"
        if self._has_chosen_residual and stored.get("residual") == "diagonal":
            kept["residual"] = "diagonal"
        keeps_tips = bool(manifest.get("keeps_empty_tips")) and not self._traits.sampled.all()
        is_changed = self.model.terms != self._terms_as_built
        if keeps_tips and is_changed:
            raise RunError(
                f"The run in {directory} sampled the taxa without data, which this release leaves "
                "out, and its terms were changed by hand. It opens, but cannot go on."
            )
        if kept and (is_changed or not self._moves.are_unchanged(self.scheduler)):
            options = " and ".join(f'{name}="{value}"' for name, value in kept.items())
            raise RunError(
                f"The run in {directory} has the defaults of an earlier release. To go on with it, "
                f"give Analysis {options}. A new run without that would be better."
            )
        if keeps_tips or kept:
            self.settings = attrs.evolve(self.settings, **kept)
            with warnings.catch_warnings(action="ignore", category=GptemWarning):
                self._assemble(keep_empty_tips=keeps_tips)

    def _notes(self) -> Notes:
        changes = Changes(self.model, self._terms_as_built, self._traits)
        records = records_of(self._networks, self.model, self._terms_as_built)
        networks = list(map(self._traits.with_role, records))
        evidence = (message for each in networks for message in other_evidence(each, self.model))
        cautions = [*evidence, *changes.warnings(), *self._moves.warnings(self.scheduler)]
        return Notes(
            networks=networks,
            warnings=list(dict.fromkeys([*self._warnings, *cautions])),
            preparation=self._preparation,
            tree_methods=self._tree_methods,
            changed_terms=[term.name for term in (*changes.removed, *changes.added)],
            keeps_empty_tips=bool(self._traits.sampled.all() and not self.data.measured.all()),
            left_out=changes.left_out(),
            components=[self._described(own) for own in self._traits.own],
        )

    def _described(self, own: Component) -> OwnComponent:
        name = type(own).__name__
        if not any(own is component for component in self._traits.components):
            return OwnComponent(name, "", ())
        return OwnComponent(
            name, own.methods(), as_texts(own.references), isinstance(own, TraitKind)
        )

    def _job(self, notes: Notes) -> Job:
        process = self._traits.process
        log_likelihood = Total(self.model.likelihoods, "log_likelihood")
        parameters = [parameter for parameter in self.model.parameters if parameter.recorded]
        networks = nodes_of(self._networks, notes.networks, self.model)
        large = [parameter for parameter in process.parameters if not parameter.recorded]
        has_units = "units" not in notes.left_out
        columns = TraitColumns(
            notes.networks, self.data.traits, self._traits.quantities * has_units
        )
        logs: list[Log] = [TracerLog(columns)]
        if self._traits.tree.parameters:
            logs.append(TreeLog(self.dataset))
        return Job(
            self.model,
            self.scheduler,
            Recorder([log_likelihood, *parameters, *networks, *self.recorded]),
            Snapshots([*(process.latent.tables if process.latent else ()), *large]),
            tuple(logs),
            self._starts,
            has_default_moves=self._moves.are_unchanged(self.scheduler),
            tour=self._traits.tour(),
        )


@spelled_out(Analysis, Analysis.run)
def fit(
    traits: object, tree: object = None, alignment: object = None, **options: Unpack[FitOptions]
) -> Result:
    """Find which traits evolved in direct association.

    It reads the inputs, builds the model, samples until the chains have converged, and returns
    the estimates. For real data, give `robust=True`, or let `check` choose the options.

    Args:
        traits: The table of traits, with a row for each taxon: a path, a data frame, a mapping
            from taxa to values, a `TraitTable`, a `Dataset`, or an array together with `taxa`.
        tree: A path, Newick text, a `Tree` or a `Bio.Phylo` tree. If there are several trees, the
            analysis averages over them.
        alignment: DNA sequences from which to estimate the tree. A `tree` is then only its start.
        **options: Only the keywords of `Analysis` and of `Analysis.run` are taken.
    """
    given: dict[str, Any] = dict(options)
    run_options = split_run_options(given)
    with announcing_compilation(run_options.get("quiet", False)):
        return Analysis(traits, tree, alignment, **given).run(**run_options)


def _rows_show_noise(dataset: Dataset, settings: Settings) -> bool:
    """Whether the taxa have enough rows to tell noise that traits share from what evolved."""
    n_rows = np.count_nonzero(~np.isnan(dataset.values).all(axis=1))
    has_rows = n_rows >= ROWS_THAT_SHOW_NOISE * np.count_nonzero(dataset.measured)
    return bool(has_rows and settings.residual != "none" and len(dataset.traits) > 1)


def _load(
    traits: object, tree: object, alignment: object, settings: Settings, options: dict[str, Any]
) -> Dataset:
    if unknown := options.keys() - inspect.signature(load_dataset).parameters.keys():
        raise TypeError(f"Unknown option: {', '.join(sorted(unknown))}.")
    if not isinstance(traits, Dataset):
        repeats = "error" if settings.residual == "none" else "keep"
        return load_dataset(traits, tree, alignment, **{"repeats": repeats, **options})
    if any(options.values()) or tree is not None or alignment is not None:
        raise InputError("A Dataset has been read already, so it takes no tree or reading options.")
    return traits
