"""The colours of the states of discrete traits, and their legend."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from gptem.arrays import Floats
from gptem.estimates.predictions import States
from gptem.reporting.plots import style

_LINES_A_COLUMN = 30


def state_colours(trait: States) -> Floats:
    """A row of RGBA for each state. Ordered states darken as they rise, in a hue of their own."""
    count = len(trait.states)
    if trait.is_ordered:
        return colormaps["OrRd"](np.linspace(0.12, 0.9, count))
    if count <= len(style.CHAINS):
        return to_rgba_array(style.CHAINS[:count])
    return colormaps["tab20"](np.arange(count) % 20)


def add_state_legend(ax: Axes, traits: Sequence[States], left: float) -> None:
    """Put a legend beside the axes. Traits that have the same states share their entries."""
    alike: dict[tuple[bool, tuple[str, ...]], list[States]] = {}
    for trait in traits:
        alike.setdefault((trait.is_ordered, trait.states), []).append(trait)
    handles, labels = [], []
    for first, *others in alike.values():
        (name,) = style.shortened([first.name], 22)
        handles += [Patch(visible=False), *(Patch(color=rgba) for rgba in state_colours(first))]
        labels += [
            name + f" and {len(others)} more" * bool(others),
            *style.shortened(first.states, 22),
        ]
    legend = ax.legend(
        handles,
        [""] * len(labels),  # a label that starts with _ would be left out
        loc="upper left",
        bbox_to_anchor=(left, 1),
        ncols=math.ceil(len(labels) / _LINES_A_COLUMN),
        frameon=False,
        fontsize=style.NOTE_SIZE,
        handlelength=1.0,
        labelspacing=0.3,
        borderaxespad=0.0,
    )
    for handle, text, label in zip(handles, legend.get_texts(), labels, strict=True):
        text.set(text=label, weight="normal" if handle.get_visible() else "bold", **style.LITERAL)
