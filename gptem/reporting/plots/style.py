"""The colours and lettering that the plots share."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.transforms import offset_copy

from gptem.data.wording import excerpt

# From the palette of Okabe and Ito, whose hues stay apart in all common colour blindness.
POSITIVE, NEGATIVE = "#0072b2", "#d55e00"
CHAINS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
INK, MUTED, RULE = "#222222", "#666666", "#dddddd"
SIGNED = LinearSegmentedColormap.from_list("signed", [NEGATIVE, "#f7f7f7", POSITIVE])

FONT_SIZE = 10.0
NOTE_SIZE = 8.5
LETTER_WIDTH = 0.58
"""The mean width of a letter, as a share of the font size."""

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties under which a name with `$` or `_` is drawn as it is."""


def group_colours(count: int) -> list[Any]:
    """A colour for each of up to 20 groups; beyond that they repeat."""
    if count <= len(CHAINS):
        return list(CHAINS[:count])
    paired = colormaps["tab20"]
    return [paired(2 * k % 20 + k // 10 % 2) for k in range(count)]


def shortened(names: Sequence[str], most: int = 30) -> list[str]:
    """Cut the middle out of long names, unless that makes two of them alike."""
    whole = [excerpt(name) for name in names]
    half = most // 2
    cut = [name if len(name) <= most else f"{name[:half]}…{name[1 - half :]}" for name in whole]
    uses = Counter(cut)
    return [short if uses[short] == 1 else name for short, name in zip(cut, whole, strict=True)]


def label_inches(labels: Sequence[str], font_size: float) -> float:
    """About how long the longest label is."""
    return max(map(len, labels)) * LETTER_WIDTH * font_size / 72


def add_note(ax: Axes, text: str) -> None:
    """Say under the axes how to read them, so that a plot can stand alone."""
    below = offset_copy(ax.transAxes, ax.get_figure(), y=-6, units="points")  # type: ignore[arg-type]
    ax.text(0.5, 0, text, transform=below, ha="center", va="top", size=NOTE_SIZE, color=MUTED)


def add_colour_bar(
    ax: Axes, colours: ScalarMappable, label: str, ticks: Sequence[float], left: float = 1.03
) -> None:
    """Put a slim bar beside the axes, without taking room from other axes of the figure."""
    height = min(0.6, 2.0 * ax.figure.dpi / ax.bbox.height)
    inset = ax.inset_axes((left, (1 - height) / 2, 0.11 * ax.figure.dpi / ax.bbox.width, height))
    bar = ax.figure.colorbar(colours, cax=inset, ticks=ticks)
    bar.set_label(label, size=NOTE_SIZE)
    inset.tick_params(labelsize=NOTE_SIZE, length=2)
    inset.spines[:].set_visible(False)
