"""The result of a run."""

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from gptem.analysis.network_result import NetworkResult, estimate
from gptem.analysis.reading import read_estimates
from gptem.components.component import Component
from gptem.core import MoveTable
from gptem.data import Dataset, Tree
from gptem.data.wording import listing
from gptem.errors import ModelError
from gptem.estimates.clades import TreeSummary
from gptem.estimates.estimates import Estimates
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.on_tree import TreeEstimates
from gptem.reporting import exports
from gptem.reporting.ancestors import AncestralStates
from gptem.reporting.files import write_plots, write_results
from gptem.reporting.sensitivity import Sensitivity
from gptem.reporting.summary import summary_text
from gptem.reporting.warnings import all_warnings
from gptem.runs.diagnostics import Convergence
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table
from gptem.settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gptem.reporting.plots.series import Name


class Result(NetworkResult):
    """The draws and estimates of a run, in your own units. `fit` and `load` return one.

    Each estimate is computed when it is first read. The edges and matrices are those of the model's
    main network, which is the one without a name, or the only one. Reading an estimate that the
    model does not have raises a `ModelError` that says why. A model that was built by hand has none
    of the estimates that need the table of traits or the tree.

    Args:
        run: The stored draws. Call `gptem.load` rather than build a result yourself.
        dataset: The inputs of the run, or None if the model was built by hand.
        components: Any components of your own that the run had.

    Attributes:
        networks: The results of each network, by its name. A group's network has the group's name.
        draws: Arrays shaped (chain, draw, ...), by name. They are "correlation",
            "partial_correlation", "precision", "graph", "log_likelihood" and whatever else the
            model has.
        schedule: The `Schedule` that the run followed, with its seed.
        sampling_cpu_seconds: The processor time that the chains took together, in seconds.
    """

    parameters: Table = estimate("_estimates", Estimates, "parameters")
    tables: dict[str, Table] = estimate("_estimates", Estimates, "tables")
    moves: MoveTable = estimate("_estimates", Estimates, "moves")
    convergence: Convergence = estimate("_estimates", Estimates, "convergence")
    imputed: Table = estimate("_on_tree", TreeEstimates, "imputed")
    imputed_states: Table | None = estimate("_on_tree", TreeEstimates, "imputed_states")
    tree: Tree = estimate("_on_tree", TreeEstimates, "tree")
    tree_summary: TreeSummary | None = estimate("_on_tree", TreeEstimates, "tree_summary")
    branch_groups: Table | None = estimate("_on_tree", TreeEstimates, "branch_groups")
    fit_check: Table = estimate("_on_tree", TreeEstimates, "fit_check")

    def __init__(
        self, run: StoredRun, dataset: Dataset | None, components: Sequence[Component] = ()
    ) -> None:
        self._estimates = estimates = read_estimates(run, dataset, components)
        self._components = components
        self.networks = {network.label: NetworkResult(network) for network in estimates.networks}
        self.schedule, self.draws = estimates.schedule, estimates.draws
        self.sampling_cpu_seconds = run.cpu_seconds

    @property
    def _network(self) -> NetworkEstimates:
        networks = self._estimates.networks
        if main := [each for each in networks if not each.name or len(networks) == 1]:
            return main[0]
        raise ModelError(
            f"The model has the networks {listing(self.networks)}. Choose one, as in "
            f"result.networks[{networks[0].label!r}].edges."
        )

    @property
    def edges(self) -> Table:  # type: ignore[override]
        """The main table, with a row for each pair of traits in each group, as in edges.csv."""
        return (self._estimates.groups or self._network).edges

    @property
    def rivals(self) -> Table | None:  # type: ignore[override]
        """The traits that surely have an edge to one of a few partners, as in rivals.csv."""
        return (self._estimates.groups or self._network).rivals

    @property
    def modules(self) -> Table | None:  # type: ignore[override]
        """Each trait's module, a set of closely linked traits; None if there is no graph."""
        return (self._estimates.groups or self._network).modules

    @property
    def traits(self) -> tuple[str, ...]:
        """The names of the rows and columns of each matrix.

        A nominal trait has a name for each of its liabilities.
        """
        return (self._estimates.groups or self._network).traits

    @property
    def differences(self) -> Table | None:
        """How each two groups differ in each pair of traits; None if there are no groups."""
        return self._estimates.groups.differences if self._estimates.groups else None

    @property
    def _on_tree(self) -> TreeEstimates:
        if self._estimates.on_tree is None:
            raise ModelError(
                "The model was built by hand, so gptem knows nothing of its table or its tree. For "
                "those results, write it as a gptem.Component."
            )
        return self._estimates.on_tree

    @property
    def dataset(self) -> Dataset:
        """The inputs, as they were read."""
        return self._on_tree.dataset

    @property
    def taxa(self) -> tuple[str, ...]:
        """The names of all taxa, in the order of the tips of `tree`."""
        return self.dataset.taxa

    @property
    def settings(self) -> Settings:
        """The options of the model."""
        return self._on_tree.model.settings

    @property
    def branch_tables(self) -> dict[str, Table]:
        """What the components report for each branch, by the names of the files."""
        return {quantity.name: table for quantity, table in self._on_tree.along_branches.items()}

    @property
    def branch_rates(self) -> Table | None:
        """The traits' relative rate of evolution on each branch; None unless rates vary."""
        return self.branch_tables.get("branch_rates")

    @property
    def nominal_links(self) -> Table | None:
        """For a nominal trait and each other trait, the probability of any edge between them."""
        return self._estimates.links.get("nominal")

    @property
    def residual_correlations(self) -> Table | None:
        """The correlation of the noise in each pair of traits, if the model lets them share it."""
        return self.tables.get("residual_correlations")

    @property
    def heritability(self) -> Table | None:
        """The share of each trait's variance that evolved on the tree; None without a residual."""
        return self.tables.get("heritability")

    @cached_property
    def ancestral_states(self) -> AncestralStates:
        """The estimated traits at every node of `tree`. Its `table` lists them."""
        return AncestralStates(*attrs.astuple(self._on_tree.ancestors, recurse=False))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The warnings about the inputs, the sampling and the fit, each as a text."""
        return all_warnings(self._estimates)

    def summary(self) -> str:
        """Return a short account of the run that leads with the edges found."""
        return summary_text(self._estimates)

    def plot_graph(self, ax: "Axes | Iterable[Axes] | None" = None) -> "Axes":
        """Draw the graph on the matplotlib axes `ax`, or on a new figure, and return the axes.

        An edge is wider the more probable it is, and its colour gives its sign. With groups, `ax`
        has axes for each group, and the first are returned.
        """
        from gptem.reporting import plots

        if groups := self._estimates.groups:
            return plots.draw_group_graphs(groups, plots.canvas_for(ax))[0]
        return plots.draw_graph(self._network, plots.canvas_for(ax))

    def plot_tree(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the tree beside the traits, on the matplotlib axes `ax` or on a new figure.

        The imputed values are marked.
        """
        from gptem.reporting import plots

        return plots.draw_tree(self._on_tree, plots.canvas_for(ax))

    def plot_traces(
        self, axes: "Axes | Iterable[Axes] | None" = None, *, names: "Sequence[Name] | None" = None
    ) -> "list[Axes]":
        """Draw each chain's draws in order, with a panel for each quantity.

        Args:
            axes: The matplotlib axes of the panels; by default, those of a new figure.
            names: The quantities to draw. Each is a name in `parameters`, "heritability.TRAIT", or
                a pair of traits for their correlation, after its network's name if there are
                several. The default is the correlations that mix worst, and the model's scalars.
        """
        from gptem.reporting import plots

        return plots.draw_traces(
            plots.select_series(self._estimates, names), plots.canvas_for(axes)
        )

    def plot_ranks(
        self, axes: "Axes | Iterable[Axes] | None" = None, *, names: "Sequence[Name] | None" = None
    ) -> "list[Axes]":
        """Draw a histogram of each chain's ranks among all draws. It is flat if the chains agree.

        `axes` and `names` are as for `plot_traces`.
        """
        from gptem.reporting import plots

        return plots.draw_ranks(plots.select_series(self._estimates, names), plots.canvas_for(axes))

    def save(
        self, directory: str | os.PathLike[str], *, sensitivity: Sensitivity | None = None
    ) -> None:
        """Write the tables, trees, plots and report. A run with `out=` has done so already.

        Args:
            directory: The folder to write into.
            sensitivity: What `prior_sensitivity` returned, to add to the report and to
                sensitivity.csv.
        """
        write_results(self._estimates, directory, sensitivity)

    def save_plots(self, directory: str | os.PathLike[str], format: str = "png") -> None:
        """Write all plots to the folder "plots" in `directory`.

        The `format` is "png", "svg" or "pdf".
        """
        write_plots(self._estimates, Path(directory), [format])

    def to_arviz(self, *, pointwise: bool = True) -> Any:
        """Return the draws for ArviZ, over the dimensions `pair` and `trait`.

        The value is an `InferenceData` with ArviZ 0.x, and a `DataTree` with later versions.

        Args:
            pointwise: Whether to add the group `log_likelihood`, which `arviz.loo` needs. That
                takes a while for a large run, and is done only for a run that `gptem.compare` would
                take.
        """
        return exports.to_arviz(self._estimates, pointwise)

    def _repr_html_(self) -> str:
        from gptem.reporting.report import notebook_html

        return notebook_html(self._estimates)

    def __repr__(self) -> str:
        return self.summary()
