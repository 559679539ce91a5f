"""The graph moves against each other, and the approximation against the exact move."""

from collections.abc import Iterator

import numpy as np

import gptem
from benchmarks import designs
from benchmarks.measure import REFERENCE, Bench, Row, ess, figure
from gptem.arrays import Floats
from gptem.matrices import pair_entries


def efficiency(bench: Bench) -> Iterator[Row]:
    for name, raw in (("sim1", True), ("ring5", False), ("sim2", True)):
        inputs = [REFERENCE / f"{name}.csv", "--tree", REFERENCE / f"{name}.nwk"]
        inputs += ["--no-standardize"] * raw
        row = {"Data": name}
        for move, draws in (("exact", 20_000), ("birth-death", 5_000), ("monte-carlo", 500)):
            length = ["--draws", draws, "--warmup", 50]
            done = bench.timed(*inputs, "--graph-move", move, *length, one_core=True)
            row[move] = figure(np.nanmedian(ess(done.columns("edge"))) / done.cpu_seconds)
        yield row


def approximation_error(_: Bench) -> Iterator[Row]:
    cases: list[tuple[str, Floats, int, float]] = [
        ("15 traits, sparse, 100 taxa", designs.sparse_precision(15), 100, 0.5),
        ("15 traits correlated at 0.95, 100 taxa", designs.one_factor_precision(15), 100, 0.5),
        ("30 traits, sparse, 200 taxa", designs.sparse_precision(30, 2), 200, 0.1),
    ]
    for name, precision, n, prior in cases:
        data = gptem.simulate(precision, n_taxa=n, seed=1)
        exact, again, rough = (
            _edge_probabilities(data, prior, seed, approximate=seed == 3) for seed in (1, 2, 3)
        )
        yield {
            "Work": f"{name}, edge prior {prior}",
            "Mean error": f"{np.abs(rough - exact).mean():.3f}",
            "Largest error": f"{np.abs(rough - exact).max():.3f}",
            "Edges gained": f"{(rough - exact).sum():+.1f} on {exact.sum():.0f}",
            "Largest gap between exact runs": f"{np.abs(again - exact).max():.3f}",
        }


def _edge_probabilities(
    data: gptem.Simulation, prior: float, seed: int, approximate: bool
) -> Floats:
    analysis = gptem.Analysis(
        data.traits, data.tree, edge_prior=prior, require_exact=not approximate
    )
    if approximate:
        analysis.scheduler["EdgeFlip"].prior_ratio.max_work = 0.0
    result = analysis.run(chains=2, draws=4_000, warmup=100, seed=seed, quiet=True)
    return pair_entries(result.edge_probability)
