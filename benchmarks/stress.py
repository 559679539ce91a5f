"""False and true edges, with the plain model and others, on data that stray from it."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import attrs
import loky
import numpy as np

import gptem
from benchmarks.measure import Bench, Row
from gptem.arrays import Floats
from gptem.likelihoods import RescaledTree
from gptem.matrices import pair_entries

N_DATA_SETS = 40
RUN = {"chains": 1, "draws": 600, "warmup": 150, "jobs": 1, "quiet": True}

Rng = np.random.Generator


def _with_unit_variances(precision: Floats) -> Floats:
    sd = np.sqrt(np.diag(np.linalg.inv(precision)))
    return precision * np.outer(sd, sd)


def _moderate() -> Floats:
    """A chain of four traits and a pair, with partial correlations of ±0.45."""
    upper = np.diag([-0.45, 0.45, -0.45, 0.0, -0.45], 1)
    return _with_unit_variances(np.eye(6) + upper + upper.T)


def followers(n: int, correlation: float) -> Floats:
    """Of six traits, the next n follow the first, and any others are independent."""
    rows = np.column_stack([np.full(n, -correlation), np.eye(n, 5)]) / np.sqrt(1 - correlation**2)
    return rows.T @ rows + np.diag([1.0] + [0.0] * n + [1.0] * (5 - n))


MODERATE, ALLOMETRY = _moderate(), followers(5, 0.99)


def simulated(rng: Rng, precision: Floats = MODERATE, **options: Any) -> gptem.Simulation:
    """On a Yule tree of height 1, so that each trait's root-to-tip sd is 1."""
    return gptem.simulate(precision, seed=rng, **{"n_taxa": 100, **options})


def with_values(data: gptem.Simulation, values: Floats) -> gptem.Simulation:
    return attrs.evolve(data, traits=attrs.evolve(data.traits, values=values))


def jump(rng: Rng, size: float) -> gptem.Simulation:
    data = simulated(rng)
    parent = data.tree.parent
    is_below = data.tree.order == rng.integers(len(parent) - 1)
    for node in reversed(range(len(parent) - 1)):
        is_below[node] |= is_below[parent[node]]
    return with_values(data, data.traits.values + size * is_below[: data.tree.n_tips, None])


class _LognormalRates(gptem.Component):
    def __init__(self, rng: Rng) -> None:
        self.rates = rng.lognormal(0.0, 1.5, 199)

    def branches(self, tree: Any, data: Any) -> Any:
        return gptem.Computed(lambda t: RescaledTree(t, t.length * self.rates), tree)


def lognormal_rates(rng: Rng) -> gptem.Simulation:
    return simulated(rng, components=[_LognormalRates(rng)])


def outlier(rng: Rng) -> gptem.Simulation:
    """In two traits that have no edge."""
    data = simulated(rng)
    values = data.traits.values.copy()
    values[rng.integers(len(values)), [0, 4]] += 4.0
    return with_values(data, values)


def misplaced(rng: Rng) -> gptem.Simulation:
    data = simulated(rng)
    values, tips = data.traits.values.copy(), rng.choice(100, 5, replace=False)
    values[tips] = values[np.roll(tips, 1)]
    return with_values(data, values)


DESIGNS: dict[str, Callable[[Rng], gptem.Simulation]] = {
    "Brownian, moderate correlations": simulated,
    "Five traits follow a sixth at r = 0.99 (allometry)": partial(simulated, precision=ALLOMETRY),
    "All traits jump by 3 sds on one branch": partial(jump, size=3.0),
    "The same, by 10": partial(jump, size=10.0),
    "Lognormal branch rates, σ = 1.5": lognormal_rates,
    "One tip is 4 sds out in two traits": outlier,
    "Noise of 0.3 sds at the tips": partial(simulated, residual_sd=0.3),
    "Allometry, with noise of 0.1 sds": partial(simulated, precision=ALLOMETRY, residual_sd=0.1),
    "OU, with a half-life of 0.1 of the depth": partial(simulated, process="ou", half_life=0.1),
    "Five tips are misplaced": misplaced,
    "30% gaps": partial(simulated, missing=0.3),
    "30 taxa": partial(simulated, n_taxa=30),
    "Allometry, with 30 taxa": partial(simulated, precision=ALLOMETRY, n_taxa=30),
}
MODELS: dict[str, dict[str, Any]] = {"Plain": {}, "Robust": {"robust": True}}


def fit_quietly(*inputs: Any, **options: Any) -> gptem.Result:
    """One short chain. Its warnings are scored, so they are not printed."""
    with warnings.catch_warnings(action="ignore", category=gptem.GptemWarning):
        return gptem.fit(*inputs, **RUN | options)


def scores_of(score: Callable[[int], Any], n_data_sets: int) -> Floats:
    """A row for each data set, computed on all cores."""
    pool = loky.get_reusable_executor(env={"OPENBLAS_NUM_THREADS": "1"})
    return np.array(list(pool.map(score, range(n_data_sets))), dtype=float)


def percentages(scores: Floats, headings: Sequence[str]) -> Row:
    """The mean of each column of scores, under its own heading."""
    means = zip(headings, scores.mean(axis=0), strict=True)
    return {heading: f"{mean:.0%}" for heading, mean in means}


def score(design: str, options: dict[str, Any], index: int) -> tuple[float, float, bool]:
    """The shares of non-edges and of edges that were included, and whether a check failed."""
    data = DESIGNS[design](np.random.default_rng([list(DESIGNS).index(design), index]))
    result = fit_quietly(data.traits, data.tree, seed=index, **options)
    included, is_edge = result.edges["included"], pair_entries(data.graph)
    warned = "Check of fit: good" not in result.summary()
    return included[~is_edge].mean(), included[is_edge].mean(), warned


def compare(
    bench: Bench | None,
    models: dict[str, dict[str, Any]] = MODELS,
    designs: tuple[str, ...] = tuple(DESIGNS),
    n_data_sets: int = N_DATA_SETS,
) -> Iterator[Row]:
    for design in designs:
        row = {"Data": design}
        for name, options in models.items():
            scores = scores_of(partial(score, design, options), n_data_sets)
            row |= percentages(scores, [f"{name}: {what}" for what in ("false", "found", "warned")])
        yield row


def residuals(bench: Bench) -> Iterator[Row]:
    """Which residual `--robust` should have, on the data where that matters."""
    models = {
        name.title(): {"robust": True, "residual": name} for name in ("none", "diagonal", "full")
    }
    designs = tuple(name for name in DESIGNS if "noise" in name.lower() or name.startswith("OU"))
    return compare(bench, models, designs, n_data_sets=12)
