"""Against BDgraph, on a star tree, where both programs have the same posterior."""

from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

import gptem
from benchmarks.designs import sparse_precision
from benchmarks.measure import Bench, Row, ess, figure, run
from gptem.arrays import Bools, Floats
from gptem.matrices import pair_entries
from gptem.simulation import SCENARIOS


@attrs.frozen
class Trace:
    """Graphs at evenly spaced times of a chain that started cold, and the CPU time up to each."""

    edges: Bools
    weights: Floats
    seconds: float

    def ess_rate(self) -> Floats:
        """A birth-death process is read at even steps of its own time."""
        edges, clock = (
            self.edges[len(self.edges) // 10 :],
            self.weights[len(self.edges) // 10 :].cumsum(),
        )
        ticks = (np.arange(len(clock)) + 0.5) * clock[-1] / len(clock)
        return ess(edges[np.searchsorted(clock, ticks)]) / (0.9 * self.seconds)

    def accuracy(self, truth: Bools) -> Iterator[tuple[float, float]]:
        """At growing times, the F1 score of the edges that fill most of the later half so far."""
        for end in np.unique(np.geomspace(2, len(self.edges), 60).round().astype(int)):
            found = np.average(self.edges[end // 2 : end], 0, self.weights[end // 2 : end]) > 0.5
            score = 2 * np.sum(found & truth) / (found.sum() + truth.sum())
            yield self.seconds * end / len(self.edges), score


def compare(bench: Bench) -> Iterator[Row]:
    ours, theirs = _both(bench, SCENARIOS["sim2"][0], 100, 0.5, draws=20_000, jumps=50_000)
    rates = np.array([ours.ess_rate(), theirs.ess_rate()])
    ours_rate, their_rate = np.median(rates[:, np.isfinite(rates).all(axis=0)], axis=1)
    yield _row(
        10, "median ESS a second of the edges", ours_rate, their_rate, ours_rate / their_rate
    )

    for p, jumps in ((50, 3_000), (100, 400)):
        precision = sparse_precision(p)
        truth = pair_entries(precision) != 0
        traces = _both(bench, precision, 500, 0.05, draws=300, jumps=jumps)
        curves = [list(trace.accuracy(truth)) for trace in traces]
        goal = min(curve[-1][1] for curve in curves) - 0.01
        times = [next(seconds for seconds, score in curve if score >= goal) for curve in curves]
        yield _row(p, f"seconds to an F1 score of {goal:.2f}", *times, times[1] / times[0])


def _row(p: int, measure: str, ours: float, theirs: float, advantage: float) -> Row:
    return {
        "Traits": str(p),
        "Measure": measure,
        "gptem": figure(ours),
        "BDgraph": figure(theirs),
        "Advantage": figure(advantage),
        "Target": "10",
    }


def _both(
    bench: Bench, precision: Floats, n: int, edge_prior: float, draws: int, jumps: int
) -> tuple[Trace, Trace]:
    star = gptem.Tree([f"t{k}" for k in range(n)], [*[n] * n, -1], [*[1.0] * n, 0.0])
    data = gptem.simulate(precision, tree=star, seed=1)
    data.save(bench.scratch, overwrite=True)
    # A root that is pinned at 0 makes the scatter XᵀX.
    model = ["--no-standardize", "--root-sample-size", 1e12, "--edge-prior", edge_prior]
    length = ["--draws", draws, "--warmup", 0]
    done = bench.timed("traits.csv", "--tree", "tree.nwk", *model, *length, one_core=True)
    ours = Trace(done.columns("edge") > 0, np.ones(draws), done.cpu_seconds)

    np.savetxt(bench.scratch / "x.csv", data.traits.values, delimiter=",")
    run(
        ["Rscript", Path(__file__).with_suffix(".R"), jumps, edge_prior],
        bench.scratch,
        one_core=True,
    )
    weights, graphs = zip(
        *map(str.split, (bench.scratch / "jumps.txt").read_text().splitlines()), strict=True
    )
    # R lists the upper triangle column by column.
    i, j = np.triu_indices(len(precision), 1)
    edges = np.array([np.frombuffer(graph.encode(), "S1") == b"1" for graph in graphs])
    seconds = float((bench.scratch / "seconds.txt").read_text())
    return ours, Trace(edges[:, j * (j - 1) // 2 + i], np.array(weights, dtype=float), seconds)
