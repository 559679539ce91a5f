"""A picture of a model: what reads what, and which moves change it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.text import Text

from gptem.core import Likelihood, Model, Move, Node, Parameter, Scheduler, Term
from gptem.reporting.plots import style
from gptem.reporting.plots.canvas import canvas_for

_BOXES = {
    "move": ("#fbe3d0", "square"),
    "parameter": ("#cfe5f3", "round"),
    "derived value": ("#ffffff", "round"),
    "prior": ("#d3eee5", "square"),
    "likelihood": ("#f2dce8", "square"),
}
_GAP = 0.6  # inches between columns

Part = Node[Any] | Move


def plot_model(model: Model, scheduler: Scheduler | None = None, ax: Axes | None = None) -> Axes:
    """Draw a model as boxes and arrows, and return the axes.

    Arrows lead from the moves to the parameters that they change, and on to the values and terms
    that read those. So they show all that one step has to compute again. Constants are left out.

    Args:
        model: The model to draw.
        scheduler: The moves to draw with it, if any.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
    """
    moves = list(scheduler or ())
    nodes = [node for node in model.nodes if node.parameters or node in model.terms]
    links: list[tuple[Part, Part]] = [(m, p) for m in moves for p in m.parameters if p in nodes]
    links += [(source, node) for node in nodes for source in node.inputs if source in nodes]
    columns = _columns(moves, nodes, links)

    widths = np.array([style.label_inches([*map(_label, c)], style.FONT_SIZE) for c in columns])
    height = 0.55 * max(map(len, columns))
    width = (widths + _GAP).sum()
    [ax] = canvas_for(ax)(width, height + 0.7)
    ax.set(xlim=(0, width), ylim=(1, 0))
    ax.set_axis_off()
    boxes = {
        part: _box(ax, part, x, (row + 0.5) / len(column))
        for column, x in zip(columns, np.cumsum(widths + _GAP) - (widths + _GAP) / 2, strict=True)
        for row, part in enumerate(column)
    }
    for source, target in links:
        colour = style.NEGATIVE if isinstance(source, Move) else style.MUTED
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 0.9, "shrinkA": 4, "shrinkB": 4}
        ends: dict[str, Any] = {"xycoords": boxes[target], "textcoords": boxes[source]}
        ax.annotate("", (0, 0.5), (1, 0.5), arrowprops=arrow, zorder=1, **ends)
    kinds = {_kind(part) for part in boxes}
    key = [Patch(fc=c, ec=style.MUTED, label=k) for k, (c, _) in _BOXES.items() if k in kinds]
    ax.legend(
        handles=key,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=len(key),
        frameon=False,
        fontsize=style.NOTE_SIZE,
    )
    return ax


def _columns(
    moves: list[Move], nodes: list[Node[Any]], links: Sequence[tuple[Part, Part]]
) -> list[list[Part]]:
    """Each part stands right of all that it reads, and near their mean height."""

    def rank(node: Node[Any]) -> int:
        return max((1 + rank(source) for source in node.inputs if source in nodes), default=0)

    last = max(map(rank, nodes))
    columns: list[list[Part]] = [[] for _ in range(last + 1)]
    for node in nodes:
        is_read = any(source is node for source, _ in links)
        columns[last if isinstance(node, Term) and not is_read else rank(node)].append(node)
    heights = _heights(columns[0])
    for column in columns[1:]:
        column.sort(key=lambda part: _mean(heights[s] for s, t in links if t is part))
        heights |= _heights(column)
    first: list[Part] = [
        *sorted(moves, key=lambda m: _mean(heights[t] for s, t in links if s is m))
    ]
    return [column for column in (first, *columns) if column]


def _heights(column: Sequence[Part]) -> dict[Part, float]:
    return {part: (row + 0.5) / len(column) for row, part in enumerate(column)}


def _mean(heights: Iterable[float]) -> float:
    return float(np.mean([*heights] or [1.0]))


def _box(ax: Axes, part: Part, x: float, y: float) -> Text:
    colour, shape = _BOXES[_kind(part)]
    frame = {"boxstyle": f"{shape},pad=0.35", "fc": colour, "ec": style.MUTED, "linewidth": 0.8}
    look = {"ha": "center", "va": "center", "size": style.FONT_SIZE, **style.LITERAL}
    return ax.text(x, y, _label(part), bbox=frame, **look)


def _label(part: Part) -> str:
    return style.shortened([part.name], 40)[0]


def _kind(part: Part) -> str:
    kinds = {Move: "move", Parameter: "parameter", Likelihood: "likelihood", Term: "prior"}
    return next((name for kind, name in kinds.items() if isinstance(part, kind)), "derived value")
