"""Draw demo.png, from the data that `gptem demo` simulates."""

import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import gptem
from gptem.cli import main

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(["demo", "--out", folder])
        result = gptem.load(folder)
        figure = Figure(figsize=(10.5, 4.2), layout="constrained")
        left, right = figure.subfigures(1, 2, width_ratios=(1.1, 1))
        result.plot_graph(left.subplots())
        result.plot_correlogram(right.subplots())
        figure.savefig(Path(__file__).with_name("demo.png"), dpi=110, bbox_inches="tight")
