"""A picture of a chain's path through graphs."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from gptem.arrays import Bools
from gptem.data.wording import listing
from gptem.errors import InputError
from gptem.reporting.plots import style
from gptem.reporting.plots.canvas import canvas_for, size_in_points

_ROW_INCHES = 0.62
_RADIUS = 0.33  # of a small graph, in rows


def plot_graph_path(
    graphs: ArrayLike, labels: Sequence[str] | None = None, ax: Axes | None = None, most: int = 8
) -> Axes:
    """Draw which graph a chain was in at each step, beside small pictures of those graphs.

    Args:
        graphs: Adjacency matrices in order, such as `result.draws["graph"][0]`.
        labels: The names of the traits, for the note below the plot.
        ax: The matplotlib axes to draw on; by default, those of a new figure.
        most: How many graphs get a row, the most visited first. The rest share one.
    """
    path = np.asarray(graphs, dtype=bool)
    if path.ndim != 3 or path.shape[1] != path.shape[2] or not len(path) or most < 1:
        raise InputError("Give the graphs of one chain, shaped (step, trait, trait), and most ≥ 1.")
    distinct, which, visits = np.unique(path, axis=0, return_inverse=True, return_counts=True)
    ranking = np.argsort(-visits, kind="stable")
    rows = np.minimum(np.argsort(ranking)[which.ravel()], most)
    n_rows = rows.max() + 1

    [ax] = canvas_for(ax)(8.0, 1.0 + _ROW_INCHES * n_rows)
    ax.step(range(len(path) + 1), [*rows, rows[-1]], where="post", color=style.POSITIVE, lw=1)
    shares = (f"{count / len(path):.0%}" for count in np.bincount(rows))
    ax.set_yticks(range(n_rows), list(shares), size=style.NOTE_SIZE)
    ax.set(xlim=(0, len(path)), ylim=(n_rows - 0.5, -0.5))
    ax.yaxis.tick_right()
    ax.yaxis.set_label_position("right")
    ax.set_ylabel("share of the steps", size=style.NOTE_SIZE)
    ax.grid(axis="y", color=style.RULE)
    ax.tick_params(labelsize=style.NOTE_SIZE)
    ax.spines[["top", "left"]].set_visible(False)

    width, height = size_in_points(ax)
    side = height / n_rows / width
    for row in range(n_rows):
        cell = ax.inset_axes((-1.15 * side, 1 - (row + 1) / n_rows, side, 1 / n_rows))
        cell.set(xlim=(-0.5, 0.5), ylim=(-0.5, 0.5), aspect="equal")
        cell.set_axis_off()
        if row < most:
            _draw_small(cell, distinct[ranking[row]])
        else:
            rest = f"{len(distinct) - most:,}\nmore"
            cell.text(0, 0, rest, ha="center", va="center", size=style.NOTE_SIZE)
    names = style.shortened([*map(str, range(path.shape[1]) if labels is None else labels)], 16)
    order = f"Traits, clockwise from the top: {listing(names)}"
    ax.set_xlabel(f"step\n{order}", size=style.NOTE_SIZE, **style.LITERAL)
    return ax


def _draw_small(ax: Axes, graph: Bools) -> None:
    angles = 2 * np.pi * np.arange(len(graph)) / len(graph)
    places = _RADIUS * np.column_stack([np.sin(angles), np.cos(angles)])
    ax.add_patch(Circle((0, 0), 0.46, color="#f0f0f0", zorder=0))
    lines = places[np.argwhere(np.triu(graph))]
    ax.add_collection(LineCollection(list(lines), colors=style.INK, linewidths=1.1))
    ax.scatter(
        places[:, 0],
        places[:, 1],
        12,
        color="white",
        edgecolors=style.INK,
        linewidths=0.8,
        zorder=3,
    )
