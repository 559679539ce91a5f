"""The correlogram of Pinheiro et al.: ellipses below the diagonal, and probabilities above."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize

from gptem.arrays import Ints
from gptem.estimates.modules import layout_of
from gptem.estimates.network import NetworkEstimates
from gptem.reporting.findings import evidence_columns, has_modules
from gptem.reporting.plots import style
from gptem.reporting.plots.canvas import Canvas, size_in_points
from gptem.reporting.tables import probability_text

_FEW_TRAITS = 15
_SMALLEST_FONT = 4.5


def draw_correlogram(network: NetworkEstimates, canvas: Canvas) -> Axes:
    p, (order, modules) = len(network.traits), layout_of(network.strengths)
    order = order if has_modules(network) else list(range(p))
    labels = style.shortened([network.traits[k] for k in order])
    places = np.sort(np.argsort(order)[np.array(np.triu_indices(p, 1))], axis=0)
    side = float(np.interp(p, (3, 10, 30, 100), (2.8, 5.2, 8.0, 10.0)))
    font_size = min(style.FONT_SIZE, 0.8 * 72 * side / p)
    margin = style.label_inches(labels, font_size)
    [ax] = canvas(max(side + margin + 1.1, 5.0), side + 0.75 * margin + 0.7)
    cell = min(size_in_points(ax)) / p

    # Row i lies at y = −i, so that an ellipse with a positive slope rises on the page.
    ax.set(xlim=(-0.5, p - 0.5), ylim=(0.5 - p, 0.5), aspect="equal")
    _draw_ellipses(ax, network, places, cell)
    marks = _draw_probabilities(ax, network, places, cell)
    borders = np.arange(p + 1) - 0.5
    rule: dict[str, Any] = {
        "colors": style.RULE,
        "linewidths": min(0.6, cell / 25),
        "clip_on": False,
    }
    ax.vlines(borders, 0.5 - p, 0.5, **rule)
    ax.hlines(-borders, -0.5, p - 0.5, **rule)

    for module in range(1, modules.max() + 1):
        start, end = np.flatnonzero(modules[order] == module)[[0, -1]] + (-0.5, 0.5)
        x, y = np.array([[start, end, end, start, start], [start, start, end, end, start]])
        ax.plot(x, -y, color=style.INK, linewidth=0.8)

    lettering = {"size": min(font_size, 0.85 * cell), **style.LITERAL}
    ax.xaxis.tick_top()
    angle, side_on = (45, "bottom") if p <= _FEW_TRAITS else (90, "center")
    slant: dict[str, Any] = {"rotation": angle, "va": side_on, "rotation_mode": "anchor"}
    ax.set_xticks(range(p), labels, ha="left", **slant, **lettering)
    ax.set_yticks(-np.arange(p), labels, **lettering)
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    probability = evidence_columns(network)[0].replace("_", " ")
    boxes = "\nBoxes mark the modules." * bool(modules.any())
    style.add_note(ax, f"Below the diagonal: correlation.\nAbove: {probability}{marks}.{boxes}")
    return ax


def _draw_ellipses(ax: Axes, network: NetworkEstimates, places: Ints, cell: float) -> None:
    """Draw each correlation as a contour of a bivariate normal that has it."""
    i, j = places
    r, included = network.edges["correlation"], network.edges["included"] & network.is_finding
    ellipses = EllipseCollection(
        0.85 * np.sqrt(1 + r),
        0.85 * np.sqrt(1 - r),
        np.full(len(r), 45),
        units="xy",
        offsets=np.column_stack([i, -j]),
        offset_transform=ax.transData,
        array=r,
        cmap=style.SIGNED,
        norm=Normalize(-1, 1),
        edgecolors=np.where(included, style.INK, "#bbbbbb").tolist(),
        linewidths=np.where(included, 1.5, 0.5) * min(1, cell / 25),
    )
    ax.add_collection(ellipses, autolim=False)
    style.add_colour_bar(ax, ellipses, "correlation", (-1, -0.5, 0, 0.5, 1))


def _draw_probabilities(ax: Axes, network: NetworkEstimates, places: Ints, cell: float) -> str:
    """Draw probabilities as numbers if they fit, or else as dots. Return words that say which."""
    i, j = places
    probability, included = network.edges[evidence_columns(network)[0]], network.edges["included"]
    i, j, probability, included = (x[network.is_finding] for x in (i, j, probability, included))
    font_size = min(style.FONT_SIZE, cell / 2.9)
    if font_size < _SMALLEST_FONT:
        colours = np.where(included, style.INK, "#aaaaaa").tolist()
        ax.scatter(j, -i, s=probability * (0.8 * cell) ** 2, c=colours, linewidths=0)
        return " as area; black if included"

    texts = [probability_text(value).replace(" ", "") for value in probability]
    if cell < 4.5 * font_size:
        texts = [text.replace("0.", ".") for text in texts]
    # Among many pairs, blanks let the few that matter stand out.
    shown = included | (probability >= 0.01) | (len(network.traits) <= _FEW_TRAITS)
    for k in np.flatnonzero(shown):
        ax.text(
            j[k],
            -i[k],
            texts[k],
            ha="center",
            va="center",
            size=font_size,
            weight="bold" if included[k] else "normal",
            color="black" if included[k] else style.MUTED,
            in_layout=False,
        )
    return "; bold if included" + ("" if shown.all() else ", blank if below 0.01")
