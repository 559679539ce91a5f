"""Graphs that differ between groups, and noise that traits share: found, warned of, or made up."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import attrs
import numpy as np

import gptem
from benchmarks.measure import Bench, Row
from benchmarks.stress import (
    ALLOMETRY,
    MODERATE,
    Rng,
    fit_quietly,
    percentages,
    scores_of,
    simulated,
    with_values,
)
from gptem.data.clade_names import clade_sizes, spanning_tips
from gptem.matrices import pair_entries

N_DATA_SETS, N_TAXA = 30, 150
LAST_PAIR = "x5", "x6"


def _fit(data: gptem.Simulation, seed: int, **options: Any) -> gptem.Result:
    return fit_quietly(data.traits, data.tree, robust=True, seed=seed, **options)


def _means(score: Callable[[int], Any], count: int) -> Any:
    return 100 * scores_of(score, count).mean(axis=0)


def _with_last_pair(correlation: float) -> Any:
    """The moderate chain of four traits, beside a pair with this correlation."""
    precision = MODERATE.copy()
    precision[4:, 4:] = np.linalg.inv([[1, correlation], [correlation, 1]])
    return precision


def grouped(rng: Rng, by_clade: bool, second: float) -> tuple[gptem.Simulation, dict[str, Any]]:
    """The last pair has r = 0.55 in one group, and `second` in the other. Also give the option."""
    matrices = _with_last_pair(0.55), _with_last_pair(second)
    if not by_clade:
        data = simulated(rng, dict(zip("ab", matrices, strict=True)), n_taxa=N_TAXA, groups="home")  # type: ignore[arg-type]
        return data, {"groups": "home"}
    tree = gptem.yule_tree(N_TAXA, rng)
    node = np.argmin(np.abs(clade_sizes(tree) - N_TAXA / 2))
    option = {"clade": {"half": [tree.taxa[tips[node]] for tips in spanning_tips(tree)]}}
    truth = dict(zip(("other", "half"), matrices, strict=True))
    return gptem.simulate(truth, tree=tree, seed=rng, **option), option  # type: ignore[arg-type]


def _score_groups(by_clade: bool, second: float, index: int) -> list[bool]:
    data, option = grouped(np.random.default_rng([300, by_clade, index]), by_clade, second)
    result = _fit(data, index, **option)
    rows = [row for row in result.differences.rows() if row["differs"]]  # type: ignore[union-attr]
    is_true = [second < 0 and (row["trait_a"], row["trait_b"]) == LAST_PAIR for row in rows]
    without = _fit(data, index, columns=result.traits)
    return [
        any(is_true),
        not all(is_true),
        "Check of fit: good" not in result.summary(),
        any("--clade" in message for message in without.warnings),
        without.included[4, 5],
    ]


def groups(bench: Bench | None) -> Iterator[Row]:
    columns = (
        "The difference is reported",
        "A false one is",
        "A check fails",
        "Without groups: `--clade` is advised",
        "Without groups: the edge is found",
    )
    for name, design in {
        "The sign changes in half of the tree": (True, -0.55),
        "The sign changes with a habitat": (False, -0.55),
        "Two halves of the tree are alike": (True, 0.55),
        "Two habitats are alike": (False, 0.55),
    }.items():
        scores = scores_of(partial(_score_groups, *design), N_DATA_SETS)
        yield {"Data": name, **percentages(scores, columns)}


def shared_size(
    rng: Rng, rows_each: int = 1, size: float = 0.3, own: float = 0.0, precision: Any = MODERATE
) -> gptem.Simulation:
    """Each row has one random `size` added to all its traits, and noise of its `own` to each."""
    data = simulated(rng, precision, n_taxa=N_TAXA if rows_each == 1 else 50)
    taxa, values = (np.repeat(x, rows_each, axis=0) for x in (data.traits.taxa, data.traits.values))
    values = rng.normal(values + rng.normal(0, size, (len(values), 1)), own)
    return attrs.evolve(data, traits=attrs.evolve(data.traits, taxa=taxa, values=values))


def shared_by_two(rng: Rng) -> gptem.Simulation:
    data = simulated(rng, n_taxa=N_TAXA)
    shared = np.outer(rng.normal(0, 0.3, N_TAXA), [1, 0, 0, 0, 1, 0])
    return with_values(data, data.traits.values + shared)


NOISE_DESIGNS: dict[str, Callable[[Rng], gptem.Simulation]] = {
    "All traits share a specimen's size": shared_size,
    "Two traits share their noise": shared_by_two,
    "Each trait has its own noise": partial(shared_size, size=0.0, own=0.3),
    "OU, with a half-life of 0.1 of the depth": partial(
        simulated, n_taxa=N_TAXA, process="ou", half_life=0.1
    ),
    "Three rows a species share their size": partial(shared_size, rows_each=3, own=0.1),
    "The same under allometry": partial(shared_size, rows_each=3, own=0.05, precision=ALLOMETRY),
    "Three rows a species, each with its own noise": partial(
        shared_size, rows_each=3, size=0.0, own=0.3
    ),
}


def _score_noise(design: str, residual: str, index: int) -> tuple[float, float, bool]:
    data = NOISE_DESIGNS[design](
        np.random.default_rng([400 + list(NOISE_DESIGNS).index(design), index])
    )
    result = _fit(data, index, residual=residual)
    included, is_edge = result.edges["included"], pair_entries(data.graph)
    advised = any("--residual graphical" in message for message in result.warnings)
    return included[~is_edge].mean(), included[is_edge].mean(), advised


def noise(bench: Bench | None) -> Iterator[Row]:
    for design, make in NOISE_DESIGNS.items():
        count = N_DATA_SETS if make is shared_size else N_DATA_SETS // 2
        diagonal, graphical = (
            _means(partial(_score_noise, design, residual), count)
            for residual in ("diagonal", "graphical")
        )
        yield {
            "Data": design,
            "Data sets": str(count),
            "Diagonal: false edges": f"{diagonal[0]:.1f}%",
            "Diagonal: true edges": f"{diagonal[1]:.0f}%",
            "Graphical is advised": f"{diagonal[2]:.0f}%",
            "Graphical: false edges": f"{graphical[0]:.1f}%",
            "Graphical: true edges": f"{graphical[1]:.0f}%",
        }
