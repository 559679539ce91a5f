"""The results for one network of a model."""

import os
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gptem.arrays import Bools, Floats
from gptem.estimates.network import NetworkEstimates
from gptem.reporting import exports
from gptem.reporting.findings import findings_text
from gptem.runs.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def estimate(owner: str, kind: type, name: str) -> Any:
    """A property that reads `name` from the estimates in the attribute `owner`."""
    return property(attrgetter(f"{owner}.{name}"), doc=getattr(kind, name).__doc__)


class NetworkResult:
    """The edges and correlations of one network. Each estimate is computed when first read."""

    edges: Table = estimate("_network", NetworkEstimates, "edges")
    rivals: Table | None = estimate("_network", NetworkEstimates, "rivals")
    modules: Table | None = estimate("_network", NetworkEstimates, "modules")
    edge_probability: Floats = estimate("_network", NetworkEstimates, "edge_probability")
    included: Bools = estimate("_network", NetworkEstimates, "included")
    correlation: Floats = estimate("_network", NetworkEstimates, "correlation")
    partial_correlation: Floats = estimate("_network", NetworkEstimates, "partial_correlation")
    precision: Floats = estimate("_network", NetworkEstimates, "precision")
    covariance: Floats = estimate("_network", NetworkEstimates, "covariance")
    expected_false_edges: float = estimate("_network", NetworkEstimates, "expected_false_edges")

    def __init__(self, network: NetworkEstimates) -> None:
        self._only = network

    @property
    def _network(self) -> NetworkEstimates:
        return self._only

    @property
    def traits(self) -> tuple[str, ...]:
        """The names of the rows and columns of each matrix.

        A nominal trait has a name for each of its liabilities.
        """
        return self._network.traits

    @property
    def prior_edge_probability(self) -> Floats | None:
        """The matrix of the edges' prior probabilities, or None if no graph was sampled."""
        return self._network.prior_edge_probability

    def plot_graph(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the graph on the matplotlib axes `ax`, or on a new figure, and return the axes.

        An edge is wider the more probable it is, and its colour gives its sign.
        """
        from gptem.reporting import plots

        return plots.draw_graph(self._network, plots.canvas_for(ax))

    def plot_correlogram(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the correlations on the matplotlib axes `ax`, or on a new figure.

        They are ellipses below the diagonal. Above it stand the probabilities of the edges or, in
        the full model, of the signs.
        """
        from gptem.reporting import plots

        return plots.draw_correlogram(self._network, plots.canvas_for(ax))

    def to_dataframe(self) -> Any:
        """Return the table `edges` as a pandas data frame."""
        return self.edges.to_dataframe()

    def to_graphml(self, path: str | os.PathLike[str]) -> None:
        """Write the included edges to the GraphML file `path`, for Cytoscape or igraph."""
        exports.write_graphml(self._network, Path(path))

    def __repr__(self) -> str:
        return findings_text(self._network)
