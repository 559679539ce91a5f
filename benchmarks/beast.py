"""Our graphical model against BEAST 1.10.4's full model, each on one core."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import attrs
import jinja2
import numpy as np
import psutil

import gptem
from benchmarks.measure import (
    REFERENCE,
    Bench,
    Cost,
    Row,
    ess,
    figure,
    median_and_range,
    read_log,
    run,
)
from gptem.data.observations import Observations
from gptem.matrices import pair_entries, to_unit_diagonal

_SCALARS = ("kappa", "tree_height", "tree_length")
# BEAUti's usual weights.
_TREE_WEIGHTS = {
    "tree_height": 3,
    "heights": 30,
    "subtreeSlide": 30,
    "narrowExchange": 30,
    "wideExchange": 3,
    "wilsonBalding": 3,
}
_WEIGHTS = _TREE_WEIGHTS | {"precision": 2, "kappa": 1, "births": 3}
_LETTERS = np.array(list("?ACMGRSVTWYHKDBN"))


@attrs.frozen
class Work:
    traits: Path
    tree: Path
    draws: int
    beast_seconds: float
    standardize: bool = False
    alignment: Path | None = None
    log_every: int = 1
    binary: tuple[str, ...] = ()


@attrs.frozen
class Rate:
    """The smallest ESS per CPU second."""

    ess: float
    cost: Cost
    total: float
    """The ESS that the rate was estimated from."""


def small_data(bench: Bench) -> Iterator[Row]:
    for name in ("sim1", "sim2"):
        work = Work(REFERENCE / f"{name}.csv", REFERENCE / f"{name}.nwk", 200_000, 8)
        yield _compare(bench, name, work)
    traits, tree, dna = (bench.data / f"finches/finches.{kind}" for kind in ("csv", "nwk", "fasta"))
    work = Work(traits, tree, 30_000, 60, alignment=dna, log_every=100)
    yield _compare(bench, "finches", work)


def fixed_tree(bench: Bench) -> Iterator[Row]:
    yield _compare(bench, "prokaryotes", Work(*bench.prokaryotes(), 12_000, 45))


def liabilities(bench: Bench) -> Iterator[Row]:
    inputs = REFERENCE / "mixed200.csv", REFERENCE / "mixed200.nwk"
    work = Work(*inputs, 15_000, 120, standardize=True, log_every=200, binary=("b1", "b2"))
    yield _compare(bench, "mixed200", work)


def _compare(bench: Bench, name: str, work: Work) -> Row:
    """The programs take turns, so that a machine's changing speed touches both."""
    rounds = [(_ours(each, work), _theirs(each, work)) for each in bench.with_each_seed()]
    ours, theirs = zip(*rounds, strict=True)
    return {
        "Work": name,
        "gptem": figure(np.median([rate.ess for rate in ours])),
        "BEAST": figure(np.median([rate.ess for rate in theirs])),
        "Ratio": median_and_range(our.ess / their.ess for our, their in rounds),
        "gptem's command": str(ours[-1].cost),
        "BEAST's command": str(theirs[-1].cost),
        "BEAST's ESS": median_and_range(rate.total for rate in theirs),
    }


def _ours(bench: Bench, work: Work) -> Rate:
    arguments = [work.traits, "--tree", work.tree, "--draws", work.draws]
    arguments += ["--alignment", work.alignment] * bool(work.alignment)
    arguments += ["--no-standardize"] * (not work.standardize)
    arguments += ["--binary", ",".join(work.binary)] * bool(work.binary)
    done = bench.timed(*arguments, one_core=True)
    smallest = ess(done.columns("correlation", *_SCALARS)).min()
    return Rate(smallest / done.cpu_seconds, done.cost, smallest)


def _theirs(bench: Bench, work: Work) -> Rate:
    p = _write_xml(bench.scratch / "beast.xml", work)
    log = bench.scratch / "beast.log"
    log.unlink(missing_ok=True)
    jars = (f"/usr/share/java/ejml-{part}.jar" for part in ("core", "ddense", "simple"))
    os.environ.setdefault("CLASSPATH", ":".join(jars))

    # Start-up and warm-up, Java's included, are left out: only the span between two marks counts.
    marks: list[tuple[int, float]] = []
    start, warm_up = time.monotonic(), min(max(10, work.beast_seconds / 4), 30)

    def mark(family: list[psutil.Process]) -> bool:
        if time.monotonic() - start > warm_up + len(marks) * work.beast_seconds:
            marks.append((log.stat().st_size, sum(sum(x.cpu_times()[:2]) for x in family)))
        return len(marks) == 2

    command = ["beast-mcmc", "-overwrite", "-threads", 0, "-seed", bench.seed, "beast.xml"]
    cost = run(command, bench.scratch, one_core=True, until=mark)
    text = log.read_bytes()
    above = text[: text.index(b"\n0\t") + 1].count(b"\n")
    rows = slice(*(text[:size].count(b"\n") - above for size, _ in marks))
    precisions = read_log(log, "K", rows=rows).reshape(-1, p, p)
    correlation_ess = ess(pair_entries(to_unit_diagonal(np.linalg.inv(precisions)))).min()
    smallest = ess(read_log(log, *_SCALARS, rows=rows)).min(initial=correlation_ess)
    return Rate(smallest / (marks[1][1] - marks[0][1]), cost, smallest)


def _write_xml(path: Path, work: Work) -> int:
    dataset = gptem.load_dataset(work.traits, work.tree, work.alignment, binary=work.binary)
    data = Observations.of(dataset, work.standardize)
    names = [f"t{k}" for k in range(len(data.taxa))]
    cells = [" ".join(map(repr, row)).replace("nan", "NA") for row in data.values.tolist()]
    states = np.where(data.is_latent, np.where(data.values > 0, "1", "0"), "?")
    letters = map("".join, _LETTERS[dataset.alignment.states]) if dataset.alignment else ()
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent))
    xml = templates.get_template("beast_liability.xml" if work.binary else "beast.xml").render(
        attrs.asdict(work),
        p=len(data.traits),
        taxa=list(zip(names, cells, map("".join, states), strict=True)),
        is_binary=data.is_latent.astype(int),
        sequences=list(zip(names, letters, strict=False)),
        newick=dataset.trees[0].to_newick(names),
        has_gaps=data.missing.any(),
        weights=_WEIGHTS,
    )
    path.write_text(xml)
    return len(data.traits)
