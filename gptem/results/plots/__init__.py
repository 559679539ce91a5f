"""The plots. Importing this imports matplotlib, so do that only to draw one."""

from gptem.results.plots.canvas import canvas_for
from gptem.results.plots.chains import draw_ranks, draw_traces
from gptem.results.plots.correlogram import draw_correlogram
from gptem.results.plots.graph import draw_graph
from gptem.results.plots.saving import render_plots
from gptem.results.plots.series import select_series
from gptem.results.plots.tree import draw_tree

__all__ = [
    "canvas_for",
    "draw_correlogram",
    "draw_graph",
    "draw_ranks",
    "draw_traces",
    "draw_tree",
    "render_plots",
    "select_series",
]
