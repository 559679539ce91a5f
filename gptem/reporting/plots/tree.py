"""The tree beside its traits."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from gptem.arrays import Bools, Floats
from gptem.estimates.on_tree import TreeEstimates
from gptem.estimates.predictions import traits_with_states
from gptem.reporting.plots import style
from gptem.reporting.plots.branch_colours import Colouring, colouring_of
from gptem.reporting.plots.canvas import Canvas, size_in_points
from gptem.reporting.plots.cells import cell_colours, cell_values, score_colours
from gptem.reporting.plots.states import add_state_legend
from gptem.reporting.plots.tree_layout import TreeLayout

_MOST_ROWS = 1_000  # beyond this, neighbouring taxa share a row
_MOST_NAMED_TAXA = 100
_STRIP = 0.2  # the share of a column that marks imputed cells, where dots would not fit


def draw_tree(result: TreeEstimates, canvas: Canvas) -> Axes:
    """Draw the tree and the table. x counts columns, with the tree left of 0; y counts taxa."""
    colouring = colouring_of(result)
    only_measured = colouring is not None or 2 * result.n_measured < len(result.data.taxa)
    tree = result.measured_tree if only_measured else result.tree
    n, p = tree.n_tips, len(result.data.columns_by_trait)
    traits = style.shortened(list(result.data.columns_by_trait))
    taxa = style.shortened(tree.taxa, 36) if n <= _MOST_NAMED_TAXA else []
    height = float(np.interp(n, (5, 15, 100), (2.0, 3.2, 9.0))) if taxa else 7.0
    # These widths are in inches, if the axes have the size that is asked for here.
    font_size = min(9.0, 0.8 * 72 * height / n) if taxa else 0.0
    tree_width, names_width = 3.0, 0.1 + (style.label_inches(taxa, font_size) if taxa else 0.0)
    column = min(0.36, 7.5 / p)
    heading = style.label_inches(traits, min(9.0, 58 * column))
    keys = 0.9 + 1.3 * bool(traits_with_states(result.model))
    [ax] = canvas(tree_width + names_width + p * column + keys, height + heading + 0.7)
    left, right = -(tree_width + names_width) / column, -names_width / column
    ax.set(xlim=(left - 0.02 * (right - left), p), ylim=(1.06 * n - 0.2, -0.5), yticks=[])

    layout = TreeLayout.of(tree)
    x = left + (right - left) * layout.x
    _draw_branches(ax, layout, left, right, colouring)
    rows = np.argsort(layout.y[:n])
    kept = result.data.measured | (not only_measured)
    scores, imputed = cell_values(result, kept)
    notes = _draw_cells(ax, result, scores[rows], imputed[rows], dots=bool(taxa))
    if taxa:
        ax.hlines(layout.y[:n], x[:n], right, colors=style.RULE, linewidths=0.5, zorder=0)
        for name, y in zip(taxa, layout.y, strict=False):
            start = right + 0.04 / column
            ax.text(start, y, name, va="center", size=font_size, **style.LITERAL)
    if not kept.all():
        notes.append(f"Taxa without data ({np.sum(~kept):,}) are not shown.")
    if taxa and result.tree_summary is not None and kept.all():
        _draw_support(ax, x[n:-1], layout.y[n:-1], result.tree_summary.support[n:-1], font_size)
        notes.append("Numbers are clade probabilities below 0.99.")

    ax.xaxis.tick_top()
    size = min(9.0, 0.85 * size_in_points(ax)[0] / (p - left))
    ax.set_xticks(np.arange(p) + 0.5, traits, rotation=90, size=size, **style.LITERAL)
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    style.add_note(ax, "\n".join(notes))
    return ax


def _draw_branches(
    ax: Axes, layout: TreeLayout, left: float, right: float, colouring: Colouring | None
) -> None:
    n = layout.tree.n_tips
    levels = colouring[0] if colouring else np.zeros(len(layout.x) - 1)
    x0, y0, x1, y1, levels = layout.elbows(_MOST_ROWS, np.nan_to_num(levels)).T
    x0, x1 = left + (right - left) * np.array([x0, x1])
    lines = np.transpose([[x0, y0], [x0, y1], [x1, y1]], (2, 0, 1))
    width = np.clip(200 / n, 0.3, 1.0)
    branches = LineCollection(
        list(lines), colors=style.INK, linewidths=width, capstyle="projecting"
    )
    if colouring:
        colouring[1](ax, branches, levels)
    ax.add_collection(branches, autolim=False)

    depth = layout.tree.depths.max()
    length = 10.0 ** math.floor(math.log10(depth / 2))
    end, y = left + (right - left) * length / depth, 1.04 * n - 0.35
    ax.plot((left, end), (y, y), color=style.INK, linewidth=1.0)
    ax.text(end, y, f"  {length:g}", va="center", size=style.NOTE_SIZE)


def _draw_support(ax: Axes, x: Floats, y: Floats, support: Floats, font_size: float) -> None:
    for k in np.flatnonzero(support < 0.99):
        ax.annotate(
            f"{support[k]:.2f}",
            (x[k], y[k]),
            (2, 0),
            textcoords="offset points",
            va="center",
            size=0.8 * font_size,
            color=style.MUTED,
        )


def _draw_cells(
    ax: Axes, result: TreeEstimates, scores: Floats, imputed: Bools, dots: bool
) -> list[str]:
    """Draw the table, and return the notes that explain it."""
    n, p = scores.shape
    starts = np.linspace(0, n, min(n, _MOST_ROWS) + 1).astype(int)
    sizes = np.diff(starts)[:, None]
    shares = np.add.reduceat(1.0 * imputed, starts[:-1]) / sizes
    look = {"aspect": "auto", "interpolation": "nearest", "extent": (0, p, n - 0.5, -0.5)}
    limits = ax.get_xlim(), ax.get_ylim()
    ax.imshow(cell_colours(result, scores, starts[:-1]), **look)  # type: ignore[arg-type]
    discrete, left = traits_with_states(result.model), 1.03
    if len(discrete) < p:
        style.add_colour_bar(ax, score_colours(), "standard deviations from the mean", (-2, 0, 2))
        left += 45 / size_in_points(ax)[0]
    if discrete:
        add_state_legend(ax, discrete, left)
    notes = [f"Each row is the mean of about {n / _MOST_ROWS:,.0f} taxa."] * (n >= 2 * _MOST_ROWS)
    if imputed.any() and dots:
        row, column = np.nonzero(imputed)
        width, height = size_in_points(ax)
        diameter = min(5.0, 0.5 * height / n, 0.3 * width / p)
        ax.scatter(
            column + 0.5, row, diameter**2, "white", edgecolors="black", lw=0.5, gid="imputed"
        )
        notes.append("Dots mark imputed values.")
    elif imputed.any():
        strips = np.full((len(shares), p, round(1 / _STRIP)), np.nan)
        strips[:, :, -1] = shares
        ax.imshow(strips.reshape(len(shares), -1), cmap="gray_r", vmin=0, vmax=1, **look)  # type: ignore[arg-type]
        notes.append("The strip right of a column is dark where values are imputed.")
    ax.vlines(np.arange(1, p), -0.5, n - 0.5, colors="white", linewidths=min(1.5, 30 / p))
    ax.set(xlim=limits[0], ylim=limits[1])
    return notes
