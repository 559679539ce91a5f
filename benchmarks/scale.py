"""Whole commands on all cores, with plots and summaries."""

import math
from collections.abc import Iterator
from typing import Any

import gptem
from benchmarks import designs
from benchmarks.measure import Bench, GptemRun, Row, figure
from gptem.arrays import Floats


def real_data(bench: Bench) -> Iterator[Row]:
    finches = bench.data / "finches"
    inputs = [finches / "DarwinsFinchesTraits.txt", "--alignment", finches / "DarwinsFinches.nex"]
    yield _row("13 finches, tree estimated", bench.timed(*inputs, "--no-standardize"))
    for name, (traits, tree) in {
        "705 prokaryotes": bench.prokaryotes(),
        "3,649 mammals": bench.mammals(),
    }.items():
        yield _row(name, bench.timed(traits, "--tree", tree))
    states = "--binary", "anthocyanins", "--nominal", "pollinator"
    yield _row("30 columbines", bench.timed(*_table_and_tree(bench, "aquilegia"), *states))
    yield _row("474 mammals", bench.timed(*_red_list(bench)))


def long_runs(bench: Bench) -> dict[str, list[Any]]:
    """The arguments of the commands that people wait for, by name."""
    traits, tree = bench.mammals()
    return {
        "The tutorial's 474 mammals, `--robust`": [*_red_list(bench), "--robust"],
        "6,670 birds, `--robust`": _avonet(bench),
        "535 viruses": _viruses(bench),
        "3,649 mammals, full residual": [traits, "--tree", tree, "--residual", "full"],
    }


def _avonet(bench: Bench) -> list[Any]:
    """The arguments for five measurements of the birds."""
    folder = bench.data / "avonet"
    traits = "Beak.Length_Culmen,Beak.Width,Tarsus.Length,Wing.Length,Mass"
    inputs = [folder / "AVONET3_BirdTree.csv", "--tree", next(folder.glob("*.nex"))]
    return [*inputs, "--ignore-unmatched", "--traits", traits, "--log", traits, "--robust"]


def _red_list(bench: Bench) -> list[Any]:
    return [*_table_and_tree(bench, "redlist"), "--ordinal", "Status"]


def _viruses(bench: Bench) -> list[Any]:
    columns = gptem.read_traits(bench.data / "hiv/traits.csv").traits
    return [
        *_table_and_tree(bench, "hiv"),
        "--binary",
        ",".join(c for c in columns if c[:2] != "ln"),
    ]


def _table_and_tree(bench: Bench, folder: str) -> list[Any]:
    return [bench.data / folder / "traits.csv", "--tree", bench.data / folder / "tree.nwk"]


def many_taxa(bench: Bench) -> Iterator[Row]:
    for shape, build in (("balanced", designs.balanced_tree), ("ladder", designs.ladder_tree)):
        data = gptem.simulate("sim2", tree=build(100_000), seed=1)
        yield _row(f"100,000 taxa, {shape}", _simulated(bench, data, "--draws", 1_000))
    for n in (10_000, 100_000):
        data = gptem.simulate("sim2", n_taxa=n, missing=0.2, seed=1)
        length = ["--draws", 30, "--warmup", 0, "--chains", 1]
        yield _row(f"{n:,} taxa, 20% missing", _simulated(bench, data, *length))


def wider_models(bench: Bench) -> Iterator[Row]:
    """Sim 1's five traits, of which the last model cuts two into states."""
    binary = ["x1", "x4"]
    for n in (1_000, 10_000):
        plain = gptem.simulate("sim1", n_taxa=n, seed=1)
        rough = gptem.simulate("sim1", n_taxa=n, branch_rates="variable", residual_sd=0.1, seed=1)
        states = gptem.simulate("sim1", n_taxa=n, binary=binary, seed=1)
        yield _row(f"{n:,} taxa, plain", _simulated(bench, plain))
        yield _row(f"{n:,} taxa, --robust", _simulated(bench, rough, "--robust"))
        options = "--binary", ",".join(binary)
        yield _row(f"{n:,} taxa, two binary traits", _simulated(bench, states, *options))


def counts_and_groups(bench: Bench) -> Iterator[Row]:
    """Sim 1's five traits, with one made into counts, or with two groups that a column gives."""
    for n in (1_000, 10_000):
        counted = gptem.simulate("sim1", n_taxa=n, counts=["x1"], seed=1)
        grouped = gptem.simulate("sim1", n_taxa=n, groups="habitat", seed=1)
        yield _row(f"{n:,} taxa, one count", _simulated(bench, counted, "--counts", "x1"))
        yield _row(f"{n:,} taxa, two groups", _simulated(bench, grouped, "--groups", "habitat"))


def many_traits(bench: Bench) -> Iterator[Row]:
    cases: list[tuple[str, Floats, int, float]] = [
        ("100 traits, 500 taxa", designs.sparse_precision(100), 500, 0.05),
        ("100 traits, 50 taxa", designs.sparse_precision(100), 50, 0.02),
        ("40 traits correlated at 0.95, 100 taxa", designs.one_factor_precision(40), 100, 0.5),
        ("30 traits, sparse, 200 taxa", designs.sparse_precision(30, 2), 200, 0.1),
        ("15 traits correlated at 0.95, 500 taxa", designs.one_factor_precision(15), 500, 0.5),
    ]
    for name, precision, n, prior in cases:
        data = gptem.simulate(precision, n_taxa=n, seed=1)
        done = _simulated(bench, data, "--draws", 1_000, "--edge-prior", prior)
        approximated = {"Approximated": f"{done.approximated_share:.1%}"}
        yield _row(f"{name}, edge prior {prior}", done) | approximated


def _simulated(bench: Bench, data: gptem.Simulation, *options: object) -> GptemRun:
    data.save(bench.scratch, overwrite=True)
    return bench.timed("traits.csv", "--tree", "tree.nwk", *options)


def _row(name: str, done: GptemRun) -> Row:
    summary = done.summary
    steps = summary["chains"] * (summary["draws"] + summary["settings"]["warmup"])
    return {
        "Work": name,
        "Command": str(done.cost),
        "Draws": f"{summary['chains']} × {summary['draws']:,}",
        "CPU ms a draw": figure(1000 * done.cpu_seconds / steps),
        "Smallest ESS": figure(summary["min_ess"]),
        "Largest R-hat": f"{summary['max_r_hat'] or math.nan:.3f}",
    }
