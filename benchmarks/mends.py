"""False edges under `--robust` on tables that need another option, with that option and without."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import attrs
import numpy as np

import gptem
from benchmarks.measure import Bench, Row
from benchmarks.stress import ALLOMETRY, MODERATE, Rng, fit_quietly, followers, scores_of, simulated
from gptem.arrays import Bools, Floats
from gptem.matrices import pair_entries

N_DATA_SETS, N_TAXA = 30, 150
TRAITS = [f"x{k}" for k in range(1, 7)]


@attrs.frozen
class Design:
    """`draw` changes the values of a simulation. `advice` is what a warning must say."""

    precision: Floats
    draw: Callable[[Floats, Rng], dict[str, Any]]
    mend: dict[str, Any]
    advice: str
    without: dict[str, Any] = attrs.Factory(dict)

    def data(self, rng: Rng) -> tuple[dict[str, dict[str, Any]], gptem.Tree, Bools]:
        """The table, the tree and the true graph."""
        truth = simulated(rng, self.precision, n_taxa=N_TAXA)
        columns = dict(zip(TRAITS, truth.traits.values.T, strict=True))
        columns |= self.draw(truth.traits.values, rng)
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return dict(zip(truth.traits.taxa, rows, strict=True)), truth.tree, truth.graph


def _curved(values: Floats, rng: Rng) -> dict[str, Floats]:
    curve = 0.3 * (values[:, 0] - values[:, 0].mean()) ** 2
    return {TRAITS[j]: values[:, j] + curve for j in (1, 2, 3)}


def _unlogged(values: Floats, rng: Rng) -> dict[str, Floats]:
    return dict(zip(TRAITS, np.exp(values * [1, 0.75, 0.67, 0.33, 0.25, 1.2]).T, strict=True))


def _cut_off(values: Floats, rng: Rng, columns: tuple[int, ...]) -> dict[str, Floats]:
    return {TRAITS[j]: np.maximum(values[:, j], np.median(values[:, j])) for j in columns}


def _counted(values: Floats, rng: Rng) -> dict[str, Floats]:
    return {"x2": rng.poisson(np.exp(1 + values[:, 1] - values[:, 1].mean())).astype(float)}


def _with_levels(values: Floats, rng: Rng) -> dict[str, Any]:
    """x1 and x5 have no edge, and respond alike to the level."""
    level, noisy = rng.permutation(len(values)) % 8, rng.normal(values)
    noisy[:, [0, 4]] += rng.normal(0, 2, 8)[level, None]
    return dict(zip(TRAITS, noisy.T, strict=True)) | {"home": [f"place {k}" for k in level]}


def _with_pure_noise(values: Floats, rng: Rng) -> dict[str, Floats]:
    return {"x6": rng.normal(size=len(values))}


# Four traits follow a size that was not measured, at r = 0.8, and the other two are independent.
_HIDDEN_SIZE = np.eye(6)
_HIDDEN_SIZE[:4, :4] = np.linalg.inv(0.64 + 0.36 * np.eye(4))
# x1 and x3 each follow x2 at r = 0.8, and the other three traits are independent.
_CHAIN = followers(2, 0.8)[np.ix_(*[[1, 0, 2, 3, 4, 5]] * 2)]
DESIGNS = {
    "Five traits follow body size, three of them along a curve": Design(
        followers(5, 0.95), _curved, {"covariates": ["x1", "x1^2"]}, "x1,x1^2"
    ),
    "Allometry, with traits not logged": Design(ALLOMETRY, _unlogged, {"log": TRAITS}, "--log"),
    "The middle trait of a chain is cut off at its median": Design(
        _CHAIN, partial(_cut_off, columns=(1,)), {"floor": "x2"}, "--floor x2"
    ),
    "The middle trait of a chain is a Poisson count": Design(
        _CHAIN, _counted, {"counts": "x2"}, "--counts x2"
    ),
    "Four traits that follow a fifth are cut off at their medians": Design(
        followers(4, 0.9),
        partial(_cut_off, columns=(1, 2, 3, 4)),
        {"floor": TRAITS[1:5]},
        "--floor x2,x3,x4,x5",
    ),
    "A covariate of eight levels, with heritability 0.5": Design(
        MODERATE,
        _with_levels,
        {"covariates": "home"},
        "--scaled-priors",
        without={"covariates": "home", "scaled_priors": "all"},
    ),
    "Four traits follow an unmeasured size, and another is pure noise": Design(
        _HIDDEN_SIZE, _with_pure_noise, {"columns": TRAITS[:5]}, "x6 from pure noise"
    ),
}


def score(name: str, is_mended: bool, index: int) -> tuple[float, float, bool]:
    """The shares of non-edges and of edges that were included, and whether the mend was advised."""
    design = DESIGNS[name]
    table, tree, graph = design.data(
        np.random.default_rng([100 + list(DESIGNS).index(name), index])
    )
    options = design.mend if is_mended else design.without
    result = fit_quietly(table, tree, robust=True, seed=index, **options)
    kept = [TRAITS.index(trait) for trait in result.traits]
    included, is_edge = result.edges["included"], pair_entries(graph[np.ix_(kept, kept)])
    found = included[is_edge].mean() if is_edge.any() else np.nan
    return included[~is_edge].mean(), found, any(design.advice in each for each in result.warnings)


def compare(bench: Bench | None) -> Iterator[Row]:
    for name in DESIGNS:
        without, mended = (
            100 * scores_of(partial(score, name, x), N_DATA_SETS).mean(axis=0)
            for x in (False, True)
        )
        yield {
            "Data": name,
            "False edges without the mend": f"{without[0]:.1f}%",
            "True edges without it": _found(without[1]),
            "Mend advised": f"{without[2]:.0f}%",
            "False edges with it": f"{mended[0]:.1f}%",
            "True edges with it": _found(mended[1]),
        }


def _found(percentage: float) -> str:
    return "none to find" if np.isnan(percentage) else f"{percentage:.0f}%"


def _heritability(scaled_priors: str, index: int) -> float:
    data = simulated(np.random.default_rng([200, index]), n_taxa=60, residual_sd=1.0)
    result = fit_quietly(
        data.traits, data.tree, robust=True, scaled_priors=scaled_priors, seed=index
    )
    return float(result.draws["heritability"].mean())


def heritability(bench: Bench | None) -> Iterator[Row]:
    """The mean estimate of a heritability of 0.5, for six traits of 60 taxa."""
    for scaled in ("none", "root"):
        found = scores_of(partial(_heritability, scaled), N_DATA_SETS)
        error = found.std(ddof=1) / np.sqrt(len(found))
        yield {"--scaled-priors": scaled, "Heritability": f"{found.mean():.2f} ± {error:.2f}"}
