"""The estimated graph, with the traits on a circle."""

import math
import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from gptem.arrays import Bools, Floats
from gptem.estimates.network import NetworkEstimates
from gptem.reporting.plots import style
from gptem.reporting.plots.canvas import Canvas, size_in_points
from gptem.reporting.summary import LEANING_SIGN_PROBABILITY, evidence_columns, found_and_leaning

_FEW_TRAITS = 10  # up to here, names lie flat and edges are straight
_MOST_NUMBERED_EDGES = 12
_DASHES = (0, (3, 2))


def draw_graph(network: NetworkEstimates, canvas: Canvas) -> Axes:
    p = len(network.traits)
    few = p <= _FEW_TRAITS
    side = 6.0 + p / 6 if few else min(6.5 + p / 25, 11)
    [ax] = canvas(side, 3.5 + p / 4) if few else canvas(side, side + 1.0)
    draw_on_circle(ax, network, circle_order(network.included))
    ax.legend(**legend_of(network), loc="upper center", bbox_to_anchor=(0.5, 0))
    return ax


def draw_on_circle(
    ax: Axes, network: NetworkEstimates, order: list[int], font_size: float = style.FONT_SIZE
) -> None:
    """Draw the traits clockwise in this order, and the edges between them."""
    p = len(order)
    angles = np.pi / 2 - 2 * np.pi * (np.arange(p) - 0.5 * (p % 2 == 0)) / p
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    traits = [network.traits[k] for k in order]

    spacing = np.pi * 0.7 * min(size_in_points(ax)) / p  # about that of the nodes, in points
    radius = min(6, spacing / 4)
    found, leaning = found_and_leaning(network)
    place = dict(zip(traits, points, strict=True))
    _draw_edges(ax, network, leaning, place, font_size, included=False)
    _draw_edges(ax, network, found, place, font_size, included=True)
    x, y = points.T
    ax.scatter(x, y, (2 * radius) ** 2, color=style.INK, edgecolors="white", zorder=3)
    if p <= _FEW_TRAITS:
        _flat_names(ax, traits, points, font_size)
    else:
        _radial_names(ax, traits, angles, min(font_size - 1, 0.7 * spacing))
    ax.set_aspect("equal")
    ax.set_axis_off()


def circle_order(included: Bools) -> list[int]:
    """Order the traits depth first from one with few edges, so that a forest's never cross."""
    degree = included.sum(axis=0)
    stack = np.lexsort((degree, degree == 0))[::-1].tolist()
    order: dict[int, None] = {}
    while stack:
        if (trait := stack.pop()) not in order:
            order[trait] = None
            stack += sorted(np.flatnonzero(included[trait]).tolist(), key=lambda k: -degree[k])
    return list(order)


def _draw_edges(
    ax: Axes,
    network: NetworkEstimates,
    rows: list[dict[str, Any]],
    place: dict[str, Floats],
    font_size: float,
    included: bool,
) -> None:
    evidence, strength = evidence_columns(network)
    few = len(place) <= _FEW_TRAITS
    curves = [_curve(place[row["trait_a"]], place[row["trait_b"]], bent=not few) for row in rows]
    widest = np.clip(20 / math.sqrt(max(len(place), len(rows))), 1.0, 4.0)
    edges = LineCollection(
        curves,
        colors=[style.POSITIVE if row[strength] > 0 else style.NEGATIVE for row in rows],
        linewidths=[0.7 + widest * row[evidence] ** 2 * (1 if included else 0.5) for row in rows],
        linestyles=["solid" if included else _DASHES],
        alpha=1.0 if included else 0.65,
        gid="included" if included else "weaker",
    )
    if rows:
        ax.add_collection(edges)
    if included and few and len(rows) <= _MOST_NUMBERED_EDGES:
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0}
        for row, (x, y) in zip(rows, _places_for_numbers(curves), strict=True):
            number = f"{row[strength]:.2f}".replace("-", "−")
            ax.text(
                x,
                y,
                number,
                ha="center",
                va="center",
                size=font_size - 1,
                color=style.INK,
                bbox=box,
                zorder=4,
            )


def _places_for_numbers(curves: list[Floats]) -> list[Floats]:
    """A point near the middle of each edge, clear of the other edges and of their numbers."""
    places: list[Floats] = []
    for k, curve in enumerate(curves):
        options = curve[[10, 9, 11, 8, 12, 7, 13, 6, 14, 5, 15], None]
        others = np.concatenate([curve[[0, -1]], *curves[:k], *curves[k + 1 :]])
        room = np.linalg.norm(options - others, axis=-1).min(axis=1).clip(max=0.2)
        for place in places:  # a number is twice as wide as it is high
            room -= (0.2 - np.linalg.norm((options[:, 0] - place) * (0.5, 1), axis=1)).clip(min=0)
        places.append(options[room.argmax(), 0])
    return places


def _curve(start: Floats, end: Floats, bent: bool) -> Floats:
    """The points of an edge. If `bent` towards the centre, it clears the traits in between."""
    control = (start + end) / 2 * (max(0.0, 0.9 - 0.6 * math.dist(start, end)) if bent else 1.0)
    t = np.linspace(0, 1, 21)[:, None]
    return (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end


def _flat_names(ax: Axes, traits: list[str], points: Floats, font_size: float) -> None:
    letters = size_in_points(ax)[0] / (style.LETTER_WIDTH * font_size)
    for name, (x, y) in zip(style.shortened(traits, 60), points, strict=True):
        ax.annotate(
            _wrapped(name, int(np.clip(letters / 4.5, 11, 22)) if abs(x) > 0.6 else 22),
            (x, y),
            (10 * x, 10 * y),
            textcoords="offset points",
            ha="left" if x > 0.1 else "right" if x < -0.1 else "center",
            va="bottom" if y > 0.85 else "top" if y < -0.85 else "center",
            size=font_size,
            **style.LITERAL,
        )
    ax.set(xlim=(-1.5, 1.5), ylim=(points[:, 1].min() - 0.35, points[:, 1].max() + 0.35))


def _wrapped(name: str, width: int) -> str:
    """Break a long name into lines, after a space or a mark that joins its words if it has one."""
    lines = [""]
    for word in re.findall(rf"[^ ._-]{{1,{2 * width}}}[ ._-]*|[ ._-]+", name):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


def _radial_names(ax: Axes, traits: list[str], angles: Floats, font_size: float) -> None:
    labels = style.shortened(traits, 24)
    for name, angle in zip(labels, angles, strict=True):
        x, y = math.cos(angle), math.sin(angle)
        ax.text(
            1.05 * x,
            1.05 * y,
            name,
            rotation=math.degrees(angle) + 180 * (x < 0),
            rotation_mode="anchor",
            ha="right" if x < 0 else "left",
            va="center",
            size=font_size,
            **style.LITERAL,
        )
    names_share = 72 * style.label_inches(labels, font_size) / (min(size_in_points(ax)) / 2)
    reach = 1.05 / max(1 - 0.8 * names_share, 0.4)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))


def legend_of(network: NetworkEstimates) -> dict[str, Any]:
    """The keywords for a legend that explains the edges."""
    if network.is_graphical:
        kind = "partial correlation"
        strong, weak = "included; width shows probability", "weaker: Bayes factor above 1"
    else:
        kind = "correlation"
        strong = "95% interval excludes 0"
        weak = f"weaker: sign probability above {LEANING_SIGN_PROBABILITY}"
    handles = [
        Line2D([], [], color=style.POSITIVE, linewidth=3, label=f"positive {kind}"),
        Line2D([], [], color=style.NEGATIVE, linewidth=3, label=f"negative {kind}"),
        Line2D([], [], color=style.MUTED, linewidth=3, label=strong),
        Line2D([], [], color=style.MUTED, linewidth=1.2, linestyle=_DASHES, label=weak),
    ]
    return {"handles": handles, "ncols": 2, "frameon": False, "fontsize": style.NOTE_SIZE}
