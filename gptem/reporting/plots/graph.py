"""The estimated graph, with the traits on a circle."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from gptem.arrays import Floats, Ints
from gptem.estimates.modules import MOST_WITHOUT_MODULES, layout_of
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.pairs import UNDECIDED
from gptem.estimates.rivals import distinct
from gptem.reporting.findings import LEANING_SIGN_PROBABILITY, evidence_columns, found_and_leaning
from gptem.reporting.plots import style
from gptem.reporting.plots.canvas import Canvas, size_in_points

_FEW_TRAITS = MOST_WITHOUT_MODULES  # up to here, names lie flat and edges are straight
_MOST_NUMBERED_EDGES = 12
_MOST_DOTTED_A_TRAIT = 2.0  # more undecided pairs than this would bury the edges
_DASHES, _DOTS = (0, (3, 2)), (0, (1, 2))
_RIVALS = "#f0c419"


def draw_graph(network: NetworkEstimates, canvas: Canvas) -> Axes:
    p = len(network.traits)
    few = p <= _FEW_TRAITS
    side = 6.0 + p / 6 if few else min(6.5 + p / 25, 11)
    [ax] = canvas(side, 3.5 + p / 4) if few else canvas(side, side + 1.0)
    draw_on_circle(ax, network, *layout_of(network.strengths))
    ax.legend(**legend_of([network]), loc="upper center", bbox_to_anchor=(0.5, 0))
    return ax


def draw_on_circle(
    ax: Axes,
    network: NetworkEstimates,
    order: list[int],
    modules: Ints,
    font_size: float = style.FONT_SIZE,
) -> None:
    """Draw the traits clockwise in this order, with a gap after each module, and their edges."""
    p, modules = len(order), modules[order]
    steps = np.arange(p) + np.cumsum(np.diff(modules, prepend=modules[0]) != 0)
    n_steps = steps[-1] + 1 + (modules[0] != modules[-1])
    angles = np.pi / 2 - 2 * np.pi * (steps - 0.5 * (p % 2 == 0)) / n_steps
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    traits = [network.traits[k] for k in order]

    spacing = np.pi * 0.7 * min(size_in_points(ax)) / n_steps  # about that of the nodes, in points
    radius = min(6, spacing / 4)
    found, leaning = found_and_leaning(network)
    place = dict(zip(traits, points, strict=True))
    _draw_rivals(ax, network, place)
    _draw_undecided(ax, _dotted(network), place)
    _draw_edges(ax, network, leaning, place, font_size, included=False)
    _draw_edges(ax, network, found, place, font_size, included=True)
    _draw_modules(ax, modules, angles, radius)
    x, y = points.T
    ax.scatter(x, y, (2 * radius) ** 2, color=style.INK, edgecolors="white", zorder=3)
    if p <= _FEW_TRAITS:
        _flat_names(ax, traits, points, font_size)
    else:
        _radial_names(ax, traits, angles, min(font_size - 1, 0.7 * spacing))
    ax.set_aspect("equal")
    ax.set_axis_off()


def _draw_modules(ax: Axes, modules: Ints, angles: Floats, radius: float) -> None:
    """Draw a band behind the traits of each module, with its number in the gap before it."""
    for module in range(1, modules.max() + 1):
        first, second, last = angles[modules == module][[0, 1, -1]]
        arc, gap = np.linspace(first, last, 50), 2 * first - second
        band: dict[str, Any] = {"linewidth": 4 * radius, "solid_capstyle": "round", "zorder": 0}
        ax.plot(np.cos(arc), np.sin(arc), color="#d9d9d9", gid="module", **band)
        number: dict[str, Any] = {"size": max(2.5 * radius, 6), "weight": "bold", "va": "center"}
        ax.text(math.cos(gap), math.sin(gap), str(module), ha="center", **number)


def _draw_rivals(ax: Axes, network: NetworkEstimates, place: dict[str, Floats]) -> None:
    """Ring each trait that has rivals, and put a band behind its edges to them."""
    sets = distinct(network.rival_sets)
    curves = [_curve(place, each.trait, other) for each in sets for other in each.partners]
    width = 9.0 if len(place) <= _FEW_TRAITS else 4.0
    if curves:
        ax.add_collection(
            LineCollection(curves, colors=_RIVALS, linewidths=width, alpha=0.4, gid="rivals")
        )
        x, y = np.transpose([place[each.trait] for each in sets])
        ax.scatter(x, y, (2.4 * width) ** 2, color=_RIVALS, linewidths=0, zorder=2.5)


def _undecided(network: NetworkEstimates) -> list[dict[str, Any]]:
    """The undecided pairs that the data do not favour."""
    rows = network.associations if network.is_graphical else []
    return [row for row in rows if row["verdict"] == UNDECIDED and not row["bayes_factor"] > 1]


def _dotted(network: NetworkEstimates) -> list[dict[str, Any]]:
    rows, p = _undecided(network), len(network.traits)
    return rows if p <= _FEW_TRAITS or len(rows) <= _MOST_DOTTED_A_TRAIT * p else []


def _draw_undecided(ax: Axes, rows: list[dict[str, Any]], place: dict[str, Floats]) -> None:
    look: dict[str, Any] = {"colors": "#999999", "linewidths": 0.9, "linestyles": [_DOTS]}
    if curves := [_curve(place, row["trait_a"], row["trait_b"]) for row in rows]:
        ax.add_collection(LineCollection(curves, gid="undecided", **look))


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
    curves = [_curve(place, row["trait_a"], row["trait_b"]) for row in rows]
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


def _curve(place: dict[str, Floats], first: str, second: str) -> Floats:
    """The points of an edge. Among many traits it bends inwards, to clear those in between."""
    start, end, bent = place[first], place[second], len(place) > _FEW_TRAITS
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


def legend_of(networks: Sequence[NetworkEstimates]) -> dict[str, Any]:
    """The keywords for a legend that explains the edges."""
    is_graphical = networks[0].is_graphical
    if is_graphical:
        kind = "partial correlation"
        strong, weak = "present; width shows probability", "undecided, Bayes factor above 1"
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
    if n_hidden := sum(len(_undecided(each)) - len(_dotted(each)) for each in networks):
        label = f"no line: absent, or one of {n_hidden:,} more undecided"
        handles.append(Line2D([], [], linestyle="none", label=label))
    elif is_graphical:
        handles += [
            Line2D([], [], color="#999999", linewidth=1, linestyle=_DOTS, label="other undecided"),
            Line2D([], [], linestyle="none", label="no line: absent"),
        ]
    if any(each.rival_sets for each in networks):
        label = "rivals: the ringed trait has one of these"
        handles.insert(2, Line2D([], [], color=_RIVALS, linewidth=7, alpha=0.4, label=label))
    return {"handles": handles, "ncols": 2, "frameon": False, "fontsize": style.NOTE_SIZE}
