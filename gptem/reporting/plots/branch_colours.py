"""The colours of a tree's branches: by their groups, or by a quantity that they have."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from gptem.arrays import Floats
from gptem.estimates.on_tree import TreeEstimates
from gptem.reporting.plots import style

_LEVELS = LinearSegmentedColormap.from_list("levels", ["#777777", "#e69f00", "#c1121f"])
_TOP_LEVEL = 2.0  # for a rate, in decades above the usual one

Colouring = tuple[Floats, Callable[[Axes, LineCollection, Floats], None]]
"""A level for each branch, and a function that colours lines by their levels and adds a key."""


def colouring_of(result: TreeEstimates) -> Colouring | None:
    return _by_group(result) or _by_quantity(result)


def _by_group(result: TreeEstimates) -> Colouring | None:
    if (table := result.branch_groups) is None:
        return None
    names = result.model.process.groups
    place = {name: k for k, name in enumerate(names)}
    levels = np.array([place.get(name, -1.0) for name in table["group"]])
    return levels, partial(_paint_groups, names)


def _paint_groups(names: Sequence[str], ax: Axes, branches: LineCollection, levels: Floats) -> None:
    colours = [*style.group_colours(len(names)), style.RULE]  # the last is for no known group
    branches.set(
        color=[colours[round(level)] for level in levels],
        linewidth=1.5 * np.array(branches.get_linewidth()),
    )
    handles = [Line2D([], [], color=colour, linewidth=3) for colour in colours[:-1]]
    inset = ax.inset_axes((0, 1, 0.5, 0))
    inset.set_axis_off()
    legend = inset.legend(
        handles,
        [""] * len(names),  # a label that starts with _ would be left out
        loc="lower left",
        ncols=1 + (len(names) > 5),
        frameon=False,
        fontsize=style.NOTE_SIZE,
        handlelength=1.0,
        labelspacing=0.3,
    )
    for text, label in zip(legend.get_texts(), style.shortened(names, 22), strict=True):
        text.set(text=label, **style.LITERAL)


def _by_quantity(result: TreeEstimates) -> Colouring | None:
    for quantity, table in result.along_branches.items():
        values = table[quantity.column]
        if quantity.is_rate:
            key = "rate of evolution, times the usual", ["≤ 1", "10", "≥ 100"]
            return np.log10(values), partial(_paint_levels, *key)
        low, high = np.nanmin(values), np.nanmax(values)
        key = quantity.name.replace("_", " "), [f"{x:.3g}" for x in np.linspace(low, high, 3)]
        return _TOP_LEVEL * (values - low) / (high - low or 1), partial(_paint_levels, *key)
    return None


def _paint_levels(
    title: str, labels: list[str], ax: Axes, branches: LineCollection, levels: Floats
) -> None:
    branches.set(color=None, array=levels, cmap=_LEVELS, clim=(0, _TOP_LEVEL))
    branches.set_linewidth(
        list(branches.get_linewidth() + 1.2 * np.clip(levels / _TOP_LEVEL, 0, 1))
    )
    height = 0.09 * ax.figure.dpi / ax.bbox.height
    inset = ax.inset_axes((0.02, 1 + 2 * height, 0.25, height))
    bar = ax.figure.colorbar(branches, cax=inset, orientation="horizontal", location="top")
    bar.set_ticks([0, _TOP_LEVEL / 2, _TOP_LEVEL], labels=labels, size=style.NOTE_SIZE)
    bar.set_label(title, size=style.NOTE_SIZE)
    inset.spines[:].set_visible(False)
