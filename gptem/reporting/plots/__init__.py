"""The plots. Importing this imports matplotlib, so do that only to draw one."""

from gptem.reporting.plots.canvas import canvas_for
from gptem.reporting.plots.chains import draw_ranks, draw_traces
from gptem.reporting.plots.correlogram import draw_correlogram
from gptem.reporting.plots.graph import draw_graph
from gptem.reporting.plots.groups import draw_group_graphs
from gptem.reporting.plots.saving import render_plots
from gptem.reporting.plots.series import select_series
from gptem.reporting.plots.tree import draw_tree

__all__ = [
    "canvas_for",
    "draw_correlogram",
    "draw_graph",
    "draw_group_graphs",
    "draw_ranks",
    "draw_traces",
    "draw_tree",
    "render_plots",
    "select_series",
]
