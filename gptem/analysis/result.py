"""The result of a standard analysis."""

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gptem.arrays import Array, Bools, Floats
from gptem.core import MoveTable
from gptem.data import Dataset, Tree
from gptem.data.observations import Observations
from gptem.estimates import quantities
from gptem.estimates.clades import TreeSummary
from gptem.estimates.fit_check import check_fit
from gptem.estimates.pairs import estimate_pairs, estimate_residual_pairs, summary_columns
from gptem.estimates.trees import TreeDraws, diffusion_of, tree_of
from gptem.estimates.unobserved import AncestralStates, estimate_ancestors, estimate_missing
from gptem.reporting import exports
from gptem.reporting.sensitivity import Sensitivity
from gptem.reporting.warnings import sampling_warnings
from gptem.runs.diagnostics import Convergence
from gptem.runs.draws import Draws, StoredRun
from gptem.runs.table import Table
from gptem.settings import Schedule, Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Name = str | tuple[str, str]
"""A scalar as the logs name it, or two traits for their correlation."""

_DRAWS_FOR_FIT_CHECK = 9


class Result:
    """Draws and estimates, in the user's units. Each estimate is computed when first read.

    Attributes:
        draws: Arrays shaped (chain, draw, ...): "correlation", "partial_correlation",
            "precision", "graph", "log_likelihood" and whatever else the model has.
        prior_edge_probability: A matrix, or None for the full model.
    """

    def __init__(self, run: StoredRun, dataset: Dataset) -> None:
        self._run = run
        self.dataset = dataset
        self.traits, self.taxa = dataset.traits, dataset.taxa
        self.settings = Settings(**run.manifest["settings"])
        self.schedule = Schedule(**run.manifest["schedule"])
        self.sampling_cpu_seconds = run.cpu_seconds
        prior = run.manifest["prior_edge_probability"]
        self.prior_edge_probability: Floats | None = None if prior is None else np.array(prior)

        self._data = Observations.of(dataset, self.settings)
        self._units = quantities.Units.of(dataset, self._data, self.settings)
        self._records = run.draws.records
        self.draws = Draws(self._records, run.draws.moves, self._units.computed(tuple(run.draws)))
        self._trees = TreeDraws(self.draws, dataset, self.settings)

    @cached_property
    def edges(self) -> Table:
        """A row for each pair of traits, as in edges.csv."""
        return estimate_pairs(self._records, self.traits, self._units, self.prior_edge_probability)

    @property
    def edge_probability(self) -> Floats:
        """A matrix over the traits; NaN for the full model."""
        return self._matrix("edge_probability", 0.0)

    @property
    def included(self) -> Bools:
        """The estimated graph; for the full model, the correlations whose interval excludes 0."""
        return self._matrix("included", False)

    @property
    def correlation(self) -> Floats:
        """The posterior mean of the evolutionary correlation matrix."""
        return self._matrix("correlation", 1.0)

    @property
    def partial_correlation(self) -> Floats:
        """The posterior mean of each correlation given all the other traits."""
        return self._matrix("partial_correlation", 1.0)

    @property
    def precision(self) -> Floats:
        """K: each entry's mean over the draws that agree with the estimated graph on its edge."""

        def diagonal(records: Array) -> Floats:
            return np.diagonal(self._units.precision(records), axis1=1, axis2=2).copy()

        means = [quantities.in_blocks(diagonal, chain).mean(axis=0) for chain in self._records]
        return self._matrix("precision", np.mean(means, axis=0))

    @cached_property
    def imputed(self) -> Table:
        """A row for each missing cell."""
        return estimate_missing(self._run, self.dataset, self._data)

    @cached_property
    def residual_correlations(self) -> Table | None:
        """A row for each pair, if the model has a full residual."""
        if self.settings.residual != "full":
            return None
        return estimate_residual_pairs(self._records, self.traits)

    @cached_property
    def heritability(self) -> Table | None:
        """For each trait, the phylogenetic share of its variance, if there is a residual."""
        if self.settings.residual == "none":
            return None
        columns = summary_columns("heritability", self.draws["heritability"])
        return Table(trait=self.traits, **columns)

    @cached_property
    def parameters(self) -> Table:
        """The log likelihood, and all else that was sampled: λ, κ, tree height and so on."""
        return self.draws.summary(quantities.other_fields(self._records[0]))

    @property
    def tree_summary(self) -> TreeSummary | None:
        """Clade probabilities and the maximum clade credibility tree, if the tree was sampled."""
        return self._trees.summary

    @property
    def tree(self) -> Tree:
        """The fixed tree, or the maximum clade credibility tree."""
        return self.dataset.trees[0] if self.tree_summary is None else self.tree_summary.tree

    @cached_property
    def ancestral_states(self) -> AncestralStates:
        """The traits at every node of `tree`."""
        return estimate_ancestors(self._run, self._trees, self._data, self.tree)

    @cached_property
    def fit_check(self) -> Table:
        """For each trait, how much more the closest relatives differ than the model expects."""
        settings = self.settings
        plain = settings.residual == "none" and not self._data.standard_errors.any()
        known_tree = "tree_depth" not in self.draws and settings.pagel_lambda != "estimate"
        count = 1 if plain and known_tree else _DRAWS_FOR_FIT_CHECK  # then no draw matters
        spots = np.linspace(self.draws.n_draws - 1, 0, count, dtype=int)
        records = [self._records[k % self.draws.n_chains][spot] for k, spot in enumerate(spots)]
        draws = [(self._trees.for_traits(tree_of(r, self.dataset), r), r) for r in records]
        return check_fit(self._data, self.traits, diffusion_of(settings), draws)

    @property
    def moves(self) -> MoveTable:
        """Acceptance, tuning and time of each move, after warm-up."""
        return self.draws.moves

    @property
    def convergence(self) -> Convergence:
        """The smallest ESS and the largest R-hat of the correlations."""
        return Convergence.of(self.edges["ess"], self.edges["r_hat"])

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """All that a reader should know: about the inputs, the sampling and the fit."""
        return (*self._run.manifest["warnings"], *sampling_warnings(self))

    def summary(self) -> str:
        """A short account that leads with the edges found."""
        from gptem.reporting.summary import summary_text

        return summary_text(self)

    def plot_graph(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the graph: edges are wider if more probable, and coloured by their sign."""
        from gptem.reporting import plots

        return plots.draw_graph(self, plots.canvas_for(ax))

    def plot_correlogram(self, ax: "Axes | None" = None) -> "Axes":
        """Draw correlations as ellipses, across from the edge or sign probabilities."""
        from gptem.reporting import plots

        return plots.draw_correlogram(self, plots.canvas_for(ax))

    def plot_tree(self, ax: "Axes | None" = None) -> "Axes":
        """Draw `tree` beside the traits, with the imputed values marked."""
        from gptem.reporting import plots

        return plots.draw_tree(self, plots.canvas_for(ax))

    def plot_traces(
        self, axes: "Axes | Iterable[Axes] | None" = None, *, names: Sequence[Name] | None = None
    ) -> "list[Axes]":
        """Draw each chain's draws in order, on one axes for each of `names`.

        A name is one in `parameters`, "heritability.TRAIT", or a pair of traits for their
        correlation. The default is the correlations that mix worst, and the model's scalars.
        """
        from gptem.reporting import plots

        return plots.draw_traces(plots.select_series(self, names), plots.canvas_for(axes))

    def plot_ranks(
        self, axes: "Axes | Iterable[Axes] | None" = None, *, names: Sequence[Name] | None = None
    ) -> "list[Axes]":
        """Draw each chain's histogram of ranks, which is flat if they agree. See `plot_traces`."""
        from gptem.reporting import plots

        return plots.draw_ranks(plots.select_series(self, names), plots.canvas_for(axes))

    def save(
        self, directory: str | os.PathLike[str], *, sensitivity: Sensitivity | None = None
    ) -> None:
        """Write the tables, trees, plots and report. A run with `out=` has done so already.

        A `sensitivity` from `prior_sensitivity` goes into the report and sensitivity.csv.
        """
        from gptem.reporting.files import write_results

        write_results(self, directory, sensitivity)

    def save_plots(self, directory: str | os.PathLike[str], format: str = "png") -> None:
        """Write all plots to the folder `plots` in `directory`, as "png", "svg" or "pdf"."""
        from gptem.reporting.files import write_plots

        write_plots(self, Path(directory), [format])

    def to_dataframe(self) -> Any:
        """The table of pairs as a pandas data frame."""
        return self.edges.to_dataframe()

    def to_arviz(self) -> Any:
        """The draws for ArviZ, over the dimensions `pair` and `trait`.

        That is an `InferenceData` with ArviZ 0.x, and a `DataTree` with later versions.
        """
        return exports.to_arviz(self)

    def to_graphml(self, path: str | os.PathLike[str]) -> None:
        """Write the included edges and their estimates, for Cytoscape, igraph or NetworkX."""
        exports.write_graphml(self, Path(path))

    def _repr_html_(self) -> str:
        from gptem.reporting.report import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return self.summary()

    def _matrix(self, column: str, diagonal: object) -> Array:
        p = len(self.traits)
        matrix = np.zeros((p, p), self.edges[column].dtype)
        i, j = np.triu_indices(p, 1)
        matrix[i, j] = matrix[j, i] = self.edges[column]
        matrix[range(p), range(p)] = diagonal
        return matrix
