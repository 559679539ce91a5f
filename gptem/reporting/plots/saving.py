"""All the plots of a result, as the contents of files."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.font_manager import fontManager

from gptem.estimates.estimates import Estimates
from gptem.reporting.plots.canvas import offscreen
from gptem.reporting.plots.chains import draw_ranks, draw_traces
from gptem.reporting.plots.correlogram import draw_correlogram
from gptem.reporting.plots.graph import draw_graph
from gptem.reporting.plots.groups import draw_differences, draw_group_graphs
from gptem.reporting.plots.series import select_series
from gptem.reporting.plots.tree import draw_tree

# Without dates, the same result gives the same bytes.
_METADATA: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# For the scripts that matplotlib's own font lacks.
_FALLBACK_FONTS = ("Noto Sans CJK SC", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic")


def render_plots(result: Estimates, formats: Sequence[str]) -> dict[str, bytes]:
    """Draw each plot once, and render it in each format. Returns the files' contents, by name."""
    files = {}
    with _standard_look():
        for name, ax in _plots(result):
            figure: Any = ax.figure
            # Left to itself, savefig would lay the figure out again for each of its passes.
            figure.get_layout_engine().execute(figure)
            figure.set_layout_engine(None)
            box = figure.get_tightbbox().padded(0.1)
            for kind in formats:
                buffer = io.BytesIO()
                figure.savefig(buffer, format=kind, bbox_inches=box, metadata=_METADATA.get(kind))
                files[f"{name}.{kind}"] = buffer.getvalue()
    return files


def _plots(result: Estimates) -> Iterator[tuple[str, Axes]]:
    series = select_series(result)
    if result.groups:
        yield "graph", draw_group_graphs(result.groups, offscreen)[0]
        yield "differences", draw_differences(result.groups, offscreen)[0]
    for network in result.ungrouped:
        yield f"{network.prefix}graph", draw_graph(network, offscreen)
        yield f"{network.prefix}correlogram", draw_correlogram(network, offscreen)
    if result.on_tree:
        yield "tree", draw_tree(result.on_tree, offscreen)
    yield "traces", draw_traces(series, offscreen)[0]
    yield "ranks", draw_ranks(series, offscreen)[0]


@contextmanager
def _standard_look() -> Iterator[None]:
    """Set the user's own style aside for a while, and keep text editable in SVG and PDF."""
    installed = set(fontManager.get_font_names())
    settings = {
        "font.family": ["sans-serif", *(font for font in _FALLBACK_FONTS if font in installed)],
        "figure.dpi": 150,
        "svg.fonttype": "none",
        "svg.hashsalt": "gptem",
        "pdf.fonttype": 42,
    }
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # it comes once for each letter
        yield
