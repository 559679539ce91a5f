"""The groups side by side: their graphs, and the partial correlations of each pair."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from gptem.arrays import Ints
from gptem.estimates.groups import GroupEstimates
from gptem.estimates.modules import layout_of
from gptem.reporting.groups import notable_pairs
from gptem.reporting.plots import style
from gptem.reporting.plots.canvas import Canvas
from gptem.reporting.plots.graph import draw_on_circle, legend_of
from gptem.runs import diagnostics

_MOST_PAIRS, _MOST_SMALL_TRAITS = 12, 10


def draw_group_graphs(groups: GroupEstimates, canvas: Canvas) -> list[Axes]:
    """Draw each group's graph, with the traits at the same places in all."""
    n, is_small = len(groups.names), len(groups.traits) <= _MOST_SMALL_TRAITS
    columns = 3 if is_small and n > 4 else 2
    width, rows = 9.6 / columns, -(-n // columns)
    shape = np.interp(
        len(groups.traits),
        (2, 5, _MOST_SMALL_TRAITS, _MOST_SMALL_TRAITS + 1),
        (0.25, 0.74, 0.74, 1.05),
    )
    axes = canvas(9.6, rows * width * shape + 0.8, n, columns)
    layout = layout_of(np.mean([network.strengths for network in groups.networks], axis=0))
    for ax, network, name in zip(axes, groups.networks, style.shortened(groups.names), strict=True):
        draw_on_circle(ax, network, *layout, font_size=style.FONT_SIZE - 2.5 * (columns > 2))
        ax.set_title(
            f"{name} ({network.n_taxa:,} taxa)",
            size=style.FONT_SIZE,
            weight="bold",
            **style.LITERAL,
        )
    axes[0].figure.legend(**legend_of(groups.networks), loc="outside lower center")
    return axes


def draw_differences(groups: GroupEstimates, canvas: Canvas) -> list[Axes]:
    """Draw a panel for each notable pair, with a row for each group."""
    pairs = [tuple(pair.traits.values()) for pair in notable_pairs(groups)][:_MOST_PAIRS]
    pairs, n = pairs or [groups.traits[:2]], len(groups.names)
    columns, names = min(len(pairs), 3), style.shortened(groups.names, 22)
    height = -(-len(pairs) // columns) * (0.9 + 0.17 * n)
    axes = canvas(
        2.6 * columns + style.label_inches(names, style.NOTE_SIZE) + 0.3,
        height,
        len(pairs),
        columns,
    )
    i, j = np.transpose([list(map(groups.traits.index, pair)) for pair in pairs])
    for row, network in enumerate(groups.networks):
        draws = groups.partial_draws(network)[:, :, _places(i, j, len(groups.traits))]
        marks = zip(
            axes,
            draws.mean(axis=(0, 1)),
            *diagnostics.hpd(draws),
            network.included[i, j],
            strict=True,
        )
        colour = style.group_colours(n)[row]
        for ax, mean, low, high, is_included in marks:
            ax.plot((low, high), (row, row), color=colour, linewidth=1.5)
            ax.plot(mean, row, "o", color=colour, mfc=colour if is_included else "white", ms=5)
    for k, (ax, pair) in enumerate(zip(axes, pairs, strict=True)):
        ax.axvline(0, color=style.RULE, linewidth=1, zorder=0)
        ax.set(xlim=(-1, 1), ylim=(n - 0.4, -0.6), xticks=(-1, -0.5, 0, 0.5, 1))
        ax.set_yticks(range(n), names if k % columns == 0 else [""] * n, **style.LITERAL)
        title = textwrap.fill(" – ".join(style.shortened(pair)), 36)
        ax.set_title(title, size=style.NOTE_SIZE + 0.5, **style.LITERAL)
        ax.tick_params(labelsize=style.NOTE_SIZE, length=2)
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def _places(i: Ints, j: Ints, p: int) -> Ints:
    """Where the pairs (i, j), with i < j, stand among all pairs."""
    return i * p - i * (i + 1) // 2 + j - i - 1
