"""Where a plot gets its axes: from the caller, from pyplot, or from a figure that is only saved."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gptem.errors import InputError


class Canvas(Protocol):
    """A plot calls this with the size in inches that suits it, and the number of its panels."""

    def __call__(
        self, width: float, height: float, panels: int = 1, columns: int = 2
    ) -> list[Axes]: ...


def canvas_for(given: Axes | Iterable[Axes] | None) -> Canvas:
    """The caller's axes, or else a new pyplot figure, which notebooks and `plt.show` display."""
    if given is None:
        from matplotlib import pyplot

        return partial(_new_axes, pyplot.figure)
    axes = list(np.ravel(np.array(given, dtype=object)))

    def canvas(width: float, height: float, panels: int = 1, columns: int = 2) -> list[Axes]:
        if len(axes) < panels:
            raise InputError(f"This plot has {panels} panels, but got axes for {len(axes)}.")
        return axes[:panels]

    return canvas


def offscreen(width: float, height: float, panels: int = 1, columns: int = 2) -> list[Axes]:
    """A figure that pyplot does not know of."""
    return _new_axes(Figure, width, height, panels, columns)


def size_in_points(ax: Axes) -> tuple[float, float]:
    """The room that the axes have, to which a plot fits its lettering."""
    return 72 * ax.bbox.width / ax.figure.dpi, 72 * ax.bbox.height / ax.figure.dpi


def _new_axes(
    new_figure: Callable[..., Figure],
    width: float,
    height: float,
    panels: int = 1,
    columns: int = 2,
) -> list[Axes]:
    figure = new_figure(figsize=(width, height), layout="constrained")
    columns = min(panels, columns)
    grid = figure.add_gridspec(-(-panels // columns), columns)
    return [figure.add_subplot(grid[k]) for k in range(panels)]
