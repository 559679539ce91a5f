"""Whether the true model is preferred, and whether links with an unsure partner are reported."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gptem
from benchmarks.measure import Bench, Row
from benchmarks.stress import (
    Rng,
    fit_quietly,
    percentages,
    scores_of,
    simulated,
    with_values,
)
from benchmarks.structure import N_TAXA, grouped
from gptem.data.clade_names import clade_sizes, spanning_tips

N_DATA_SETS = 20
_NEAR_TIES = {"Plain Brownian motion": 100}  # every other model holds this one

_MODELS: dict[str, dict[str, Any]] = {
    "plain": {},
    "`--residual diagonal`": {"residual": "diagonal"},
    "`--branch-rates variable`": {"branch_rates": "variable"},
    "`--process ou`": {"process": "ou"},
}
_CLADE, _LOG = "`--clade`", "`--log`"

_data = partial(simulated, n_taxa=N_TAXA)


def _shifted(rng: Rng, transform: Callable[..., Any]) -> gptem.Simulation:
    data = _data(rng)
    return with_values(data, transform(data.traits.values))


_DESIGNS: dict[str, tuple[Callable[[Rng], gptem.Simulation], str]] = {
    "Plain Brownian motion": (_data, "plain"),
    "Noise of 0.2 sds": (partial(_data, residual_sd=0.2), "`--residual diagonal`"),
    "Variable rates, ν = 3": (partial(_data, branch_rates="variable"), "`--branch-rates variable`"),
    "OU, with a half-life of 0.2 of the depth": (
        partial(_data, process="ou", half_life=0.2),
        "`--process ou`",
    ),
    "A correlation changes sign in half of the tree": (
        lambda rng: grouped(rng, True, -0.55)[0],
        _CLADE,
    ),
    "Traits evolve by factors": (partial(_shifted, transform=lambda x: np.exp(0.3 * x)), _LOG),
    "Positive traits evolve by sums": (partial(_shifted, transform=lambda x: x + 6), "plain"),
}


def _candidates(data: gptem.Simulation) -> dict[str, dict[str, Any]]:
    if (data.traits.values > 0).all():
        return {"plain": {}, _LOG: {"log": data.traits.traits}}
    node = np.argmin(np.abs(clade_sizes(data.tree) - N_TAXA / 2))
    half = [data.tree.taxa[tips[node]] for tips in spanning_tips(data.tree)]
    return _MODELS | {_CLADE: {"clade": {"half": half}}}


def _place_of_truth(design: str, index: int) -> list[float]:
    make, truth = _DESIGNS[design]
    data = make(np.random.default_rng([400, list(_DESIGNS).index(design), index]))
    runs = {
        name: fit_quietly(data.traits, data.tree, seed=index, **options)
        for name, options in _candidates(data).items()
    }
    table = gptem.compare(runs).table
    place = table["run"].tolist().index(truth)
    return [
        place == 0,
        -table["difference"][place] <= table["standard_error"][place],
        place == 0 and table["clearly_worse"][1:].all(),
        table["clearly_worse"][place],
        table["unreliable"][place] / N_TAXA,
    ]


def models(bench: Bench | None) -> Iterator[Row]:
    columns = (
        "First",
        "Or within one standard error",
        "Called clearly best",
        "Called clearly worse",
        "Its unreliable taxa",
    )
    for design, (_, truth) in _DESIGNS.items():
        count = _NEAR_TIES.get(design, N_DATA_SETS)
        shares = scores_of(partial(_place_of_truth, design), count).mean(axis=0)
        cells = [*(f"{x:.0%}" for x in shares[:-1]), f"{shares[-1]:.1%}"]
        yield {
            "Data": design,
            "True model": truth,
            "Data sets": str(count),
            **dict(zip(columns, cells, strict=True)),
        }


def _near_copies(rng: Rng) -> gptem.Simulation:
    """The second trait follows the first at r = 0.999, and the other four at 0.7."""
    slopes = np.array([0.999, 0.7, 0.7, 0.7, 0.7])
    rows = np.column_stack([-slopes, np.eye(5)]) / np.sqrt(1 - slopes**2)[:, None]
    return _data(rng, rows.T @ rows + np.diag([1.0, 0, 0, 0, 0, 0]))


def _score_rivals(
    make: Callable[[Rng], gptem.Simulation], options: dict[str, Any], index: int
) -> list[float]:
    data = make(np.random.default_rng([401, index]))
    result = fit_quietly(data.traits, data.tree, seed=index, **options)
    told, is_false = result.included.copy(), False
    for row in result.rivals.rows():  # type: ignore[union-attr]
        trait, *partners = map(result.traits.index, [row["trait"], *row["partners"].split("|")])
        told[trait, partners] = told[partners, trait] = True
        is_false |= not data.graph[trait, partners].any()
    links = data.graph.copy()
    if make is _near_copies:
        links[0, 1] = links[1, 0] = False
    is_absent = result.edges["verdict"] == "absent"
    pairs = np.triu_indices(6, 1)
    return [
        result.included[links].mean(),
        told[links].mean(),
        is_absent[links[pairs]].mean(),
        is_false,
    ]


def rivals(bench: Bench | None) -> Iterator[Row]:
    columns = (
        "True links: present",
        "Or among rivals",
        "Called absent",
        "Data sets with false rivals",
    )
    for design, make, options, count in [
        (
            "Four traits follow one of two near-copies, `--robust`",
            _near_copies,
            {"robust": True},
            40,
        ),
        ("Plain Brownian motion", _data, {}, 200),
        ("The same, `--robust`", _data, {"robust": True}, 60),
        ("Plain, with 30 taxa", partial(_data, n_taxa=30), {}, 200),
    ]:
        scores = scores_of(partial(_score_rivals, make, options), count)
        yield {"Data": design, "Data sets": str(count), **percentages(scores, columns)}
