"""The standard models, assembled from the public parts."""

import inspect
import warnings
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from gptem.analysis.changes import Changes
from gptem.analysis.logs import TraitColumns, TreeLog
from gptem.analysis.result import Result
from gptem.components.component import Component
from gptem.components.hooks import copies_of
from gptem.components.phylogeny.fast_moves import with_fast_moves
from gptem.components.phylogeny.sources import build_phylogeny
from gptem.components.trait_model import TraitModel
from gptem.core import Model, Node, Scheduler
from gptem.data import Dataset, check_scales, load_dataset
from gptem.data.checks import check_twins
from gptem.errors import GptemWarning, InputError, ModelError, RunError, collect_warnings, warn
from gptem.estimates import quantities
from gptem.estimates.notes import Notes, OwnComponent
from gptem.estimates.pairs import edge_errors
from gptem.likelihoods.latent import observed_likelihoods
from gptem.moves.graph.edge_flip import EdgeFlip
from gptem.moves.graph.rival_swap import RivalSwap
from gptem.moves.tree.topology import TreeChoice
from gptem.reporting.files import OUTPUTS
from gptem.runs import diagnostics
from gptem.runs.draws import Draws
from gptem.runs.job import Job
from gptem.runs.logs import Log, TracerLog
from gptem.runs.recording import Recorder, Snapshots, Total
from gptem.runs.runner import (
    Attachments,
    announcing_compilation,
    run,
    split_options,
    split_run_options,
)
from gptem.runs.store import RunStore
from gptem.setting_fields import as_texts
from gptem.settings import Schedule, Settings, with_robust_defaults

_MOST_TREE_MOVES_A_DRAW = 100
_MANY_TRAITS = 30


class Analysis:
    """The model that `fit` would run, open to change before it runs.

    It takes the arguments of `load_dataset` (or a `Dataset`), the fields of `Settings`, and your
    own `components`. `robust` chooses the settings that are recommended for real data.

    You can then add terms to `model` and moves to `scheduler`, and append nodes to `recorded`,
    before you call `run`. `data` holds the traits as the model sees them.
    """

    def __init__(
        self,
        traits: object,
        tree: object = None,
        alignment: object = None,
        *,
        components: Iterable[Component] = (),
        robust: bool = False,
        **options: Any,
    ) -> None:
        options = with_robust_defaults(options) if robust else options
        self.settings = settings = Settings(**split_options(options, Settings))
        self._components = copies_of(components)
        options["log"] = as_texts(options.get("log", ()))
        self._preparation = {"log": options["log"], "averaged": options.get("repeats") == "average"}
        with collect_warnings() as self._warnings:
            self.dataset = dataset = _load(traits, tree, alignment, settings, options)
            if dataset.alignment is None:
                settings.require_no_sequence_options()
            if not settings.standardize:
                check_scales(dataset)
            self._assemble(keep_empty_tips=False)
            if dataset.alignment is not None and not self._traits.separates_tips:
                check_twins(dataset)

    def _assemble(self, keep_empty_tips: bool) -> None:
        dataset, settings = self.dataset, self.settings
        tree, phylogeny = build_phylogeny(dataset, settings)
        self._traits = TraitModel(dataset, settings, tree, self._components, keep_empty_tips)
        self.data, parts = self._traits.data, self._traits.parts()

        self.model = Model(*parts.terms, *phylogeny.terms)
        self.scheduler = Scheduler()
        pace = 1.0 if dataset.alignment is None else 2.0  # to keep up with the many tree moves
        self.scheduler.extend((move, pace * weight) for move, weight in parts.moves)
        # K changes much faster than a large tree, so one round of its moves spans several draws.
        self._draws_a_round = max(sum(w for _, w in phylogeny.moves) / _MOST_TREE_MOVES_A_DRAW, 1)
        for move, weight in phylogeny.moves:
            # Imputed values fit the current tree, and would veto a jump to any other.
            if isinstance(move, TreeChoice):
                move = self._traits.process.collapsed(move, rescale=False)
            self.scheduler.add(move, weight / self._draws_a_round)
        self.recorded: list[Node[Any]] = [*parts.recorded, *phylogeny.recorded]
        self._phylogeny, self._starts = phylogeny, (*phylogeny.starts, *parts.starts)
        self._terms_as_built, self._weights_as_built = (
            self.model.terms,
            dict(self.scheduler.weights),
        )

    def run(self, **options: Any) -> Result:
        """Sample, and write the results if there is an `out`. `fit` lists the options."""
        if options.get("resume") and options.get("out") is not None:
            self._keep_stored_scale(options["out"])
        self._drop_stranded_swap()
        notes = self._notes()
        attachments = Attachments(
            notes={"settings": attrs.asdict(self.settings), **attrs.asdict(notes)},
            arrays={"data": self.dataset.to_arrays()},
            outputs=(*OUTPUTS, *self._table_files()),
        )
        stored = run(
            self._job(notes), options, _has_converged, attachments, self._default_schedule()
        )
        result = Result(stored, self.dataset, self._components)
        if options.get("out") is not None:
            result.save(options["out"])
        for message in result.warnings:
            if message not in self._warnings:  # those were issued as the inputs were read
                warn(message)
        return result

    def __str__(self) -> str:
        return f"{self.model}\n\n{self._scheduler_to_run()}"

    def _scheduler_to_run(self) -> Scheduler:
        """Fast tree moves join in, unless the tree's own terms or moves were changed by hand."""
        alignment, phylogeny, weights = (
            self.dataset.alignment,
            self._phylogeny,
            self.scheduler.weights,
        )
        process = self._traits.process
        if (
            alignment is None
            or not {*phylogeny.terms, process.brownian} <= set(self.model.terms)
            or any(weights.get(move) != self._weights_as_built[move] for move, _ in phylogeny.moves)
        ):
            return self.scheduler
        scheduler, fast = Scheduler(), with_fast_moves(phylogeny, alignment, process)
        scheduler.weights = weights | {move: fast[move] / self._draws_a_round for move in fast}
        return scheduler

    def _drop_stranded_swap(self) -> None:
        """Only some data get a `RivalSwap`, so a program that replaces the flips cannot name it."""
        built, weights = self._weights_as_built, self.scheduler.weights
        if not any(isinstance(move, EdgeFlip) and move in weights for move in built):
            for move in built:
                if isinstance(move, RivalSwap):
                    weights.pop(move, None)

    def _keep_stored_scale(self, directory: Any) -> None:
        """A run of format 1 sampled the taxa without data, and counted them in its unit of time."""
        manifest = RunStore(directory).manifest()
        if self._traits.sampled.all() or not manifest.get("keeps_empty_tips", True):
            return
        if self.model.terms != self._terms_as_built:
            raise RunError(
                f"The run in {directory} sampled the taxa without data, which this release leaves "
                "out, and its terms were changed by hand. It opens, but cannot go on."
            )
        with warnings.catch_warnings(action="ignore", category=GptemWarning):
            self._assemble(keep_empty_tips=True)

    def _notes(self) -> Notes:
        changes = Changes(self.model, self._terms_as_built, self._traits)
        prior = changes.graph_prior
        return Notes(
            warnings=[*self._warnings, *changes.warnings()],
            preparation=self._preparation,
            changed_terms=[term.name for term in (*changes.removed, *changes.added)],
            prior_edge_probability=prior and prior.edge_probability.tolist(),
            keeps_empty_tips=bool(self._traits.sampled.all() and not self.data.measured.all()),
            left_out=changes.left_out(),
            components=[
                OwnComponent(type(own).__name__, own.methods(), as_texts(own.references))
                for own in self._traits.own
            ],
        )

    def _table_files(self) -> list[str]:
        files = [f"{q.table}.csv" for q in self._traits.quantities if q.axis and q.reported]
        for name in files:
            if (*OUTPUTS, *files).count(name) > 1:
                raise ModelError(f"Two tables would be called {name}. Rename the quantity.")
        return files

    def _default_schedule(self) -> dict[str, int]:
        """Where draws are costly, look at convergence earlier. Trees need the whole warm-up."""
        process = self._traits.process
        costly = len(self.data.traits) > _MANY_TRAITS or process.latent is not None
        costly |= bool(self.data.discrete)
        defaults = {"min_draws": 1_000, "warmup": 250} if costly else {}
        if self.dataset.alignment is not None:
            defaults["warmup"] = round(Schedule().warmup * self._draws_a_round)
        elif process.latent is not None and process.is_large:
            defaults["min_draws"] = 500
        return defaults

    def _job(self, notes: Notes) -> Job:
        process = self._traits.process
        log_likelihood = Total(observed_likelihoods(self.model), "log_likelihood")
        parameters = [parameter for parameter in self.model.parameters if parameter.recorded]
        large = [parameter for parameter in process.parameters if not parameter.recorded]
        has_units = "units" not in notes.left_out
        columns = TraitColumns(self.data.traits, self._traits.quantities * has_units)
        logs: list[Log] = [TracerLog(columns)]
        if self._traits.tree.parameters:
            logs.append(TreeLog(self.dataset))
        return Job(
            self.model,
            self._scheduler_to_run(),
            Recorder([log_likelihood, *parameters, *self.recorded]),
            Snapshots([*(process.latent.parameters if process.latent else ()), *large]),
            tuple(logs),
            self._starts,
            has_default_moves=self.scheduler.weights == self._weights_as_built,
        )


def fit(traits: object, tree: object = None, alignment: object = None, **options: Any) -> Result:
    """Find which traits evolved in direct association.

    Args:
        traits: A path, data frame, mapping from taxa to values, or array with `taxa=`.
        tree: A path, Newick text, `Tree` or `Bio.Phylo` tree. Several trees are sampled over.
        alignment: Sequences from which to estimate the tree.
        **options: `components` and `robust`, as for `Analysis`; those of `load_dataset` for
            reading; those of `Settings` for the model (`model`, `residual`, `edge_prior`, ...);
            those of `Schedule` for the run's length (`chains`, `draws`, `seed`, ...); and these.

            out: A folder for the draws and results. Without it, nothing is kept on disk.
            overwrite: Replace a run in `out`.
            resume: Continue the run in `out`.
            jobs: How many chains run at once; by default, one a core.
            executor: A `concurrent.futures.Executor` to run them on.
            quiet: Show no progress bar.
    """
    run_options = split_run_options(options)
    with announcing_compilation(run_options.get("quiet", False)):
        return Analysis(traits, tree, alignment, **options).run(**run_options)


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


def _has_converged(draws: Draws) -> bool:
    correlations = [quantities.pair_correlations(records) for records in draws.records]
    if not diagnostics.has_converged(np.array(correlations)):
        return False
    return "graph" not in draws or edge_errors(draws.records).max() <= diagnostics.TARGET_EDGE_ERROR
