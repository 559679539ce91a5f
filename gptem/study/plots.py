"""The study's two figures, with a column of panels for each scenario."""

import numpy as np
from matplotlib.figure import Figure

from gptem.arrays import Array
from gptem.estimates.pairs import BAYES_FACTOR_THRESHOLD
from gptem.runs.table import Table
from gptem.study.scenario import PAIR_CLASSES
from gptem.study.scoring import MODELS

# The series differ in the shape of their markers as well as in colour.
_STYLES = (("o", "#0072B2"), ("s", "#D55E00"), ("^", "#009E73"))


def plot_edges(edges: Table) -> Figure:
    """Plot edge probability against true correlation, with bars for the middle 90% of data sets."""
    figure, scenarios, panels = _grid(edges, n_rows=1, height=4.2)
    threshold = BAYES_FACTOR_THRESHOLD / (1 + BAYES_FACTOR_THRESHOLD)
    for scenario, axes in zip(scenarios, panels[0], strict=True):
        axes.axhline(threshold, color="grey", linestyle=":", label="threshold")
        for pair_class, (marker, colour) in zip(PAIR_CLASSES, _STYLES, strict=True):
            rows = (edges["scenario"] == scenario) & (edges["pair_class"] == pair_class)
            x = edges["true_correlation"][rows]
            axes.vlines(x, edges["low"][rows], edges["high"][rows], color=colour, alpha=0.35)
            axes.plot(x, edges["edge_probability"][rows], marker, color=colour, label=pair_class)
        axes.set(xlabel="true correlation", xlim=(-1.05, 1.05), ylim=(-0.03, 1.03))
    panels[0, 0].set_ylabel("edge probability")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def plot_errors(errors: Table) -> Figure:
    """Plot the log mean squared errors of both models, by class of pair."""
    figure, scenarios, panels = _grid(errors, n_rows=2, height=6.0)
    labels = [pair_class.replace(", ", ",\n") for pair_class in PAIR_CLASSES]
    for quantity, row in zip(("precision", "correlation"), panels, strict=True):
        row[0].set_ylabel(f"log MSE of the {quantity}")
        for scenario, axes in zip(scenarios, row, strict=True):
            for model, (marker, colour), shift in zip(MODELS, _STYLES, (-0.07, 0.07), strict=False):
                rows = (errors["scenario"] == scenario) & (errors["model"] == model)
                x = np.array([PAIR_CLASSES.index(name) for name in errors["pair_class"][rows]])
                y = errors[f"log_mse_{quantity}"][rows]
                axes.plot(x + shift, y, marker, color=colour, label=f"{model} model")
                for exact in x[np.isinf(y)]:
                    foot = axes.get_xaxis_transform()
                    axes.text(exact, 0.03, "no error", color=colour, ha="right", transform=foot)
            axes.set(xticks=range(len(labels)), xticklabels=labels, xlim=(-0.5, len(labels) - 0.5))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _grid(table: Table, n_rows: int, height: float) -> tuple[Figure, list[str], Array]:
    scenarios = list(dict.fromkeys(table["scenario"].tolist()))
    figure = Figure(figsize=(0.6 + 4.2 * len(scenarios), height), dpi=150, layout="constrained")
    panels = figure.subplots(n_rows, len(scenarios), sharex=True, sharey="row", squeeze=False)
    for scenario, axes in zip(scenarios, panels[0], strict=True):
        axes.set_title(scenario)
    return figure, scenarios, panels
