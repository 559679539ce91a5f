"""Trees and traits drawn from the model."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Bools, Floats, frozen
from gptem.components import Component, hooks
from gptem.components.learned_rate import LearnedRate
from gptem.components.tips import Tips
from gptem.core import Constant
from gptem.core.chain import Seed
from gptem.data import Dataset, TraitTable, Tree, read_tree, write_table
from gptem.data.discrete import with_liabilities
from gptem.data.limits import TAXA
from gptem.data.matching.names import refuse_repeats
from gptem.data.observations import Observations
from gptem.data.readers.tables.states import declarations
from gptem.data.simulated_states import plan_cuts
from gptem.errors import InputError
from gptem.likelihoods.branches import PulledTree, VariableRateTree, accumulate
from gptem.matrices import to_unit_diagonal, with_precision
from gptem.setting_fields import as_texts, is_positive
from gptem.settings import Settings


def _block_diagonal(*blocks: list[list[float]]) -> Floats:
    matrix = np.zeros((sum(map(len, blocks)),) * 2)
    start = 0
    for block in blocks:
        matrix[start : start + len(block), start : start + len(block)] = block
        start += len(block)
    return frozen(matrix)


SCENARIOS: dict[str, tuple[Floats, int]] = {
    "sim1": (
        _block_diagonal(
            [[3.87, 3.62, 0], [3.62, 8.50, -4.87], [0, -4.87, 5.13]],
            [[6.55, -6.29], [-6.29, 6.55]],
        ),
        50,
    ),
    "sim2": (
        _block_diagonal(
            [
                [9.52, -7.26, 4.25, -3.64],
                [-7.26, 8.17, -3.55, 2.34],
                [4.25, -3.55, 10.3, 3.34],
                [-3.64, 2.34, 3.34, 4.46],
            ],
            [[0.59, -0.59, 0], [-0.59, 2.91, -1.54], [0, -1.54, 1.35]],
            [[7.84, 1.12, 0.12], [1.12, 2.86, 1.18], [0.12, 1.18, 3.16]],
        ),
        100,
    ),
}
"""The precision matrix and number of taxa of the two scenarios of Pinheiro et al."""


@attrs.frozen(eq=False)
class Simulation:
    """Simulated data, for `fit(simulation.traits, simulation.tree)`, and the truth behind them."""

    traits: TraitTable
    tree: Tree
    precision: Floats
    """As an analysis reports it: a liability's unit is its standard deviation at the tips."""
    branch_rates: Floats | None = None
    """For each node of `tree`, the rate on the branch above it."""
    coefficients: Floats | None = None
    """A row for each covariate. Those are the last columns of `traits`."""

    @property
    def graph(self) -> Bools:
        return (self.precision != 0) & ~np.eye(len(self.precision), dtype=bool)

    @property
    def correlation(self) -> Floats:
        return to_unit_diagonal(np.linalg.inv(self.precision))

    def save(self, directory: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write traits.csv, tree.nwk and precision.csv."""
        traits, tree, precision = paths = [
            Path(directory, name) for name in ("traits.csv", "tree.nwk", "precision.csv")
        ]
        for path in paths:
            if path.exists() and not overwrite:
                raise InputError(f"{path} exists. Choose another --out, or add --overwrite.")
        Path(directory).mkdir(parents=True, exist_ok=True)
        columns = self.traits.traits
        labels = with_liabilities(self.traits.discrete, columns, self.traits.values)[0]
        evolved = labels[: len(self.precision)]
        for path, corner, firsts, names, cells in (
            (traits, "taxon", self.traits.taxa, columns, self.traits.cells()),
            (precision, "trait", evolved, evolved, self.precision.tolist()),
        ):
            rows = ([label, *row] for label, row in zip(firsts, cells, strict=True))
            write_table(path, [corner, *names], rows)
        tree.write_text(self.tree.to_newick() + "\n", "utf-8")


def yule_tree(n_taxa: int, seed: Seed = None, height: float = 1.0) -> Tree:
    """A pure-birth tree with tips t1, t2, ..., seen just before its next split, and rescaled."""
    if not 2 <= n_taxa <= TAXA.most:
        raise InputError(f"The number of taxa must be from 2 to {TAXA.most:,}, not {n_taxa}.")
    rng = np.random.default_rng(seed)
    # Back in time, k lineages last for an exponential time of rate k, and then a random two join.
    counts = np.arange(n_taxa, 1, -1)
    ages = np.append(np.zeros(n_taxa), np.cumsum(rng.exponential(1 / counts)))
    lineages, parent = list(range(n_taxa)), np.full(2 * n_taxa - 1, -1)
    picks = rng.integers([counts, counts - 1]).T.tolist()
    for node, pair in enumerate(picks, n_taxa):
        for pick in pair:
            lineages[pick], lineages[-1] = lineages[-1], lineages[pick]
            parent[lineages.pop()] = node
        lineages.append(node)
    length = (ages[parent] - ages) * height / ages[-1]
    return Tree([f"t{k + 1}" for k in range(n_taxa)], parent, length)


def simulate(
    precision: str | ArrayLike | TraitTable = "sim1",
    *,
    n_taxa: int | None = None,
    tree: object = None,
    missing: float = 0.0,
    residual_sd: float = 0.0,
    rate: str | None = None,
    branch_rates: str = "constant",
    rate_df: float | None = None,
    process: str = "brownian",
    half_life: float | None = None,
    covariates: Iterable[str] = (),
    components: Iterable[Component] = (),
    seed: Seed = None,
    binary: Iterable[str] = (),
    ordinal: Iterable[str] | Mapping[str, Iterable[object] | None] = (),
    nominal: Iterable[str] | Mapping[str, Iterable[str]] = (),
) -> Simulation:
    """Let traits evolve from a root of 0: by Brownian motion, or as the options of `fit` say.

    Args:
        precision: The matrix K, a table of it that names the traits, or "sim1" or "sim2".
        n_taxa: The size of a random Yule tree of height 1; by default the scenario's, or 100.
        tree: A tree to use instead, in any form that `read_tree` takes.
        missing: The probability that a cell is left blank.
        residual_sd: The standard deviation of independent noise added at the tips.
        rate: With "estimate", each trait's variance is multiplied by a draw from D's prior.
        branch_rates, rate_df: With "variable", ν of the branches' rates; by default 3.
        process, half_life: With "ou", in the units of the tree; by default half its depth.
        covariates: Names for standard normal columns, whose coefficients are standard normal too.
        components: Their `branches` and `tips` apply, at the values that their parameters have.
            The data that those hooks are given are blank.
        binary, ordinal: Traits to cut into equally common states, named as for `fit`.
        nominal: A mapping from a new name to the traits that become its liabilities, and also its
            states. Half the taxa have the baseline, "other".
    """
    matrix, names, default_size = as_precision(precision)
    if not (0 <= missing < 1 and 0 <= residual_sd < np.inf):
        raise InputError("--missing must be at least 0 and below 1, and --residual-sd at least 0.")
    if tree is not None and n_taxa is not None:
        raise InputError("Give a number of taxa or a tree, not both.")
    options = {"binary": binary, "ordinal": ordinal, "nominal": nominal}
    declared = (declarations(kind, x, with_lists=kind != "binary") for kind, x in options.items())
    cuts = plan_cuts(names, [trait for each in declared for trait in each])
    rng = np.random.default_rng(seed)
    size = default_size if n_taxa is None else n_taxa
    phylogeny = yule_tree(size, rng) if tree is None else read_tree(tree)

    if rate is not None:
        matrix = _with_random_scales(matrix, rate, rng)
    own, data = hooks.copies_of(components), _blank(phylogeny.taxa, names)
    branches = hooks.apply_branches(own, Constant(phylogeny, "tree"), data).value
    settings, rates = Settings(process=process, branch_rates=branch_rates), None
    if _is_on("--half-life", half_life, "--process ou", settings.process == "ou"):
        branches = PulledTree.of(branches, half_life or phylogeny.mean_depth / 2)
    if _is_on("--rate-df", rate_df, "--branch-rates variable", settings.branch_rates == "variable"):
        rates = (rate_df or 3.0) / rng.chisquare(rate_df or 3.0, len(branches.parent))
        branches = VariableRateTree.of(branches, rates, phylogeny.order)

    steps = rng.standard_normal((len(phylogeny.parent), len(matrix)))
    nodes = with_precision(np.sqrt(branches.length)[:, None] * steps, matrix)
    accumulate(branches, nodes)
    values = rng.normal(nodes[: phylogeny.n_tips], residual_sd)
    values += _at_the_tips(hooks.apply_tips(own, data), rng)
    is_blank = rng.random(values.shape) < missing
    others = as_texts(covariates)
    design = rng.standard_normal((len(values), len(others)))
    coefficients = rng.standard_normal((len(others), len(names)))
    values += design @ coefficients

    columns = [np.where(is_blank[:, cut.columns[0]], np.nan, cut.apply(values)) for cut in cuts]
    headings = [*(cut.name for cut in cuts), *others]
    refuse_repeats(headings, "The simulation", "column")
    discrete = [cut.discrete for cut in cuts if cut.discrete]
    table = TraitTable(phylogeny.taxa, headings, np.column_stack([*columns, design]), discrete)
    order = [j for cut in cuts for j in cut.columns]
    sds = np.sqrt(np.linalg.inv(matrix).diagonal() * branches.mean_depth + residual_sd**2)
    units = np.array([sds[j] if cut.discrete else 1.0 for cut in cuts for j in cut.columns])
    matrix = frozen(matrix[np.ix_(order, order)] * np.outer(units, units))
    return Simulation(
        table, phylogeny, matrix, rates, coefficients[:, order] / units if others else None
    )


def _is_on(flag: str, value: float | None, option: str, is_chosen: bool) -> bool:
    if value is not None and not (is_chosen and is_positive(value)):
        raise InputError(f"{flag} takes a positive number, and needs {option}.")
    return is_chosen


def _with_random_scales(precision: Floats, rate: str, rng: np.random.Generator) -> Floats:
    if rate != "estimate":
        raise InputError(f"A simulation is given K, so --rate takes only 'estimate', not {rate!r}.")
    prior = LearnedRate.hyperprior
    sd = np.exp(rng.uniform(np.log(prior.low), np.log(prior.high), len(precision)) / 2)
    return frozen(precision / np.outer(sd, sd))


def _blank(taxa: tuple[str, ...], traits: tuple[str, ...]) -> Observations:
    values = np.full((len(taxa), len(traits)), np.nan)
    return Observations.of(Dataset(taxa, traits, values, np.arange(len(taxa))), standardize=False)


def _at_the_tips(tips: Tips, rng: np.random.Generator) -> Floats:
    errors = tips.standard_errors
    total = rng.normal(0.0, errors) if errors.any() else np.zeros(errors.shape)
    if tips.residual_precision is not None:
        total += with_precision(rng.standard_normal(total.shape), tips.residual_precision.value)
    return total if tips.mean is None else total + tips.mean.value


def as_precision(given: str | ArrayLike | TraitTable) -> tuple[Floats, tuple[str, ...], int]:
    """The matrix, the names of its traits, and the number of taxa that goes with it."""
    size = 100
    if isinstance(given, str):
        if given not in SCENARIOS:
            raise InputError(f"The scenarios are {' and '.join(SCENARIOS)}, not {given!r}.")
        given, size = SCENARIOS[given]
    matrix = frozen(given.values if isinstance(given, TraitTable) else given)
    symmetric = (
        matrix.ndim == 2 and matrix.shape == matrix.T.shape and np.allclose(matrix, matrix.T)
    )
    if not (symmetric and np.isfinite(matrix).all() and np.linalg.eigvalsh(matrix)[0] > 0):
        raise InputError("The precision must be a symmetric, positive definite matrix.")
    numbered = tuple(f"x{k + 1}" for k in range(len(matrix)))
    return matrix, given.traits if isinstance(given, TraitTable) else numbered, size
