"""Draw mammals.png and sunfish.png from the runs that the two tutorials make.

Give the folders of tutorial.md's run `robust` and of sunfish.md's run `mapped`.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import gptem

if __name__ == "__main__":
    mammals, sunfish = map(gptem.load, sys.argv[1:])

    figure = Figure(figsize=(11.5, 4.8), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=(1.1, 1))
    mammals.plot_graph(left.subplots())
    mammals.plot_correlogram(right.subplots())
    figure.savefig(Path(__file__).with_name("mammals.png"), dpi=110, bbox_inches="tight")

    figure = Figure(figsize=(7, 6), layout="constrained")
    sunfish.plot_tree(figure.subplots())
    figure.savefig(Path(__file__).with_name("sunfish.png"), dpi=100, bbox_inches="tight")
