"""The standard models, assembled from the public parts."""

import inspect
from typing import Any

import attrs
import numpy as np

from gptem.analysis.logs import TraitColumns, TreeLog
from gptem.analysis.result import Result
from gptem.analysis.traits import TraitModel
from gptem.components.estimated_tree import build_phylogeny
from gptem.core import Likelihood, Model, Node, Scheduler, Term
from gptem.data import Dataset, check_scales, load_dataset
from gptem.data.checks import check_twins
from gptem.data.observations import Observations
from gptem.data.readers.tables.traits import as_texts
from gptem.errors import InputError, collect_warnings, warn
from gptem.estimates import quantities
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
from gptem.settings import Schedule, Settings

_MOST_TREE_MOVES_A_DRAW = 100


class Analysis:
    """The model that `fit` would run, open to change before it runs.

    It takes the arguments of `load_dataset` (or a `Dataset`) and the fields of `Settings`. Add
    terms to `model` and moves to `scheduler`, append nodes to `recorded`, then call `run`.
    """

    def __init__(
        self, traits: object, tree: object = None, alignment: object = None, **options: Any
    ) -> None:
        self.settings = settings = Settings(**split_options(options, Settings))
        options["log"] = as_texts(options.get("log", ()))
        self._preparation = {"log": options["log"], "averaged": options.get("repeats") == "average"}
        with collect_warnings() as self._warnings:
            self.dataset = dataset = _load(traits, tree, alignment, settings, options)
            if dataset.alignment is None:
                settings.require_no_sequence_options()
            elif settings.residual == "none" and settings.pagel_lambda in (None, 1):
                check_twins(dataset)
            if not settings.standardize:
                check_scales(dataset)
            self._data = Observations.of(dataset, settings)
            self._tree, phylogeny = build_phylogeny(dataset, settings)

        # K changes much faster than a large tree, so one round of its moves spans several draws.
        self._draws_a_round = max(sum(w for _, w in phylogeny.moves) / _MOST_TREE_MOVES_A_DRAW, 1)
        pace = 1.0 if dataset.alignment is None else 2.0
        self._traits = TraitModel(self._data, dataset.traits, self._tree, settings, pace)
        parts = self._traits.parts
        self.model = Model(*parts.terms, *phylogeny.terms)
        self._standard_terms = self.model.terms
        self.scheduler = Scheduler()
        self.scheduler.extend(parts.moves)
        for move, weight in phylogeny.moves:
            # Imputed values fit the current tree, and would veto a jump to any other.
            move = self._traits.collapsed(move) if isinstance(move, TreeChoice) else move
            self.scheduler.add(move, weight / self._draws_a_round)
        self.recorded: list[Node[Any]] = [*parts.recorded, *phylogeny.recorded]
        self._starts = (*phylogeny.starts, *parts.starts)

    def run(self, **options: Any) -> Result:
        """Sample, and write the results if there is an `out`. `fit` lists the options."""
        graph_prior = self._traits.graph_prior
        notes = {
            "settings": attrs.asdict(self.settings),
            "warnings": [*self._warnings, *self._prior_caveat()],
            "preparation": self._preparation,
            "changed_terms": [term.name for term in self._changed_terms()],
            "prior_edge_probability": graph_prior and graph_prior.edge_probability.tolist(),
        }
        stored = run(
            self._job(),
            options,
            _has_converged,
            Attachments(notes=notes, arrays={"data": self.dataset.to_arrays()}, outputs=OUTPUTS),
            defaults=self._default_schedule(),
        )
        result = Result(stored, self.dataset)
        if options.get("out") is not None:
            result.save(options["out"])
        for message in result.warnings:
            if message not in self._warnings:  # those were issued as the inputs were read
                warn(message)
        return result

    def __str__(self) -> str:
        return f"{self.model}\n\n{self.scheduler}"

    def _default_schedule(self) -> dict[str, int]:
        """Where draws are costly, look at convergence earlier. Trees need the whole warm-up."""
        defaults = {"min_draws": 1_000, "warmup": 250} if self._traits.has_costly_draws else {}
        if self.dataset.alignment is not None:
            defaults["warmup"] = round(Schedule().warmup * self._draws_a_round)
        return defaults

    def _job(self) -> Job:
        latent = self._traits.latent
        likelihoods = [term for term in self.model.terms if isinstance(term, Likelihood)]
        if latent is not None:  # report the likelihood of what was observed
            likelihoods = [latent.integrated, *(t for t in likelihoods if t not in latent.terms)]
        parameters = [parameter for parameter in self.model.parameters if parameter.recorded]
        units = quantities.Units.of(self.dataset, self._data, self.settings)
        columns = TraitColumns(self.dataset.traits, units, self.settings.residual == "full")
        logs: list[Log] = [TracerLog(columns)]
        if self._tree.parameters:
            logs.append(TreeLog(self.dataset))
        return Job(
            self.model,
            self.scheduler,
            Recorder([Total(likelihoods, "log_likelihood"), *parameters, *self.recorded]),
            Snapshots(latent.parameters if latent else ()),
            tuple(logs),
            self._starts,
        )

    def _changed_terms(self) -> list[Term]:
        """Those that were added to the standard model, or removed from it."""
        standard, current = self._standard_terms, self.model.terms
        return [t for t in (*standard, *current) if (t in standard) != (t in current)]

    def _prior_caveat(self) -> list[str]:
        if self._traits.graph_prior is None:
            return []
        added = [
            term.name
            for term in self.model.terms_reading(self._traits.priors[0].parameters)
            if term not in self._standard_terms and not isinstance(term, Likelihood)
        ]
        return [
            f"Bayes factors divide by the graph prior's odds, and so count {name!r} as evidence."
            for name in added
        ]


def fit(traits: object, tree: object = None, alignment: object = None, **options: Any) -> Result:
    """Find which traits evolved in direct association.

    Args:
        traits: A path, data frame, mapping from taxa to values, or array with `taxa=`.
        tree: A path, Newick text, `Tree` or `Bio.Phylo` tree. Several trees are sampled over.
        alignment: Sequences from which to estimate the tree.
        **options: Those of `load_dataset` for reading; those of `Settings` for the model
            (`model`, `residual`, `edge_prior`, `standardize`, ...); those of `Schedule` for the
            length of the run (`chains`, `draws`, `warmup`, `thin`, `seed`, ...); and these.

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
    return diagnostics.has_converged(np.array(correlations))
