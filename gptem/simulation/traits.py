"""Traits drawn from the model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, frozen
from gptem.components import Component, TraitKind, hooks
from gptem.components.tips import Tips
from gptem.core import Constant
from gptem.core.chain import Seed
from gptem.data import Dataset, TraitTable, Tree, read_tree
from gptem.data.cells import Cells
from gptem.data.matching.names import refuse_repeats
from gptem.data.observations import Observations
from gptem.data.readers.tables.states import declarations
from gptem.data.tree_view import TreeView, accumulate
from gptem.errors import InputError
from gptem.likelihoods import RatedTree
from gptem.matrices import with_precision
from gptem.options import (
    CovariateEffects,
    DiscreteTraits,
    OrnsteinUhlenbeck,
    VariableRates,
)
from gptem.options.learned_rate import HYPERPRIOR
from gptem.setting_fields import as_texts, is_positive
from gptem.settings import Settings
from gptem.simulation.coarsening import coarsened
from gptem.simulation.columns import SimulatedTrait, plan_traits
from gptem.simulation.counts import CountedTraits
from gptem.simulation.result import Simulation
from gptem.simulation.scenarios import as_precision
from gptem.simulation.trees import yule_tree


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
    floor: Iterable[str] = (),
    ceiling: Iterable[str] = (),
    counts: Iterable[str] | Mapping[str, str | None] = (),
    proportion: Iterable[str] | Mapping[str, str] = (),
    uncertain: Iterable[str] = (),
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
            A power, as in "z^2", gets coefficients but no column.
        components: Their `branches` and `tips` apply, at the values that their parameters have.
            The data that those hooks are given are blank. A `TraitKind` makes its cells.
        binary, ordinal: Traits to cut into equally common states, named as for `fit`.
        nominal: A mapping from a new name to the traits that become its liabilities, and also its
            states. Half the taxa have the baseline, "other".
        floor, ceiling: Traits whose lowest, or highest, third is set to one value.
        counts, proportion: Traits to take as log rates, or as log odds, named as for `fit`. Any
            column of exposures or trials is made up, from 1 to 20.
        uncertain: Traits in which a third of the cells give only a range, or a pair of states.
    """
    matrix, names, default_size = as_precision(precision)
    if not (0 <= missing < 1 and 0 <= residual_sd < np.inf):
        raise InputError("--missing must be at least 0 and below 1, and --residual-sd at least 0.")
    if tree is not None and n_taxa is not None:
        raise InputError("Give a number of taxa or a tree, not both.")
    options = {"binary": binary, "ordinal": ordinal, "nominal": nominal}
    declared = (declarations(kind, x, with_lists=kind != "binary") for kind, x in options.items())
    settings = Settings(process=process, branch_rates=branch_rates)
    _check_option("--half-life", half_life, "--process ou", settings.process == "ou")
    _check_option("--rate-df", rate_df, "--branch-rates variable", branch_rates == "variable")
    own = hooks.copies_of(components)
    kinds = {trait: kind for kind in own if isinstance(kind, TraitKind) for trait in kind.traits}
    columns = {trait: kind.columns(trait) for trait, kind in kinds.items()}
    counted = CountedTraits(names, counts, proportion, taken=columns)
    columns |= {trait: (trait,) for trait in counted.traits}
    traits = plan_traits(names, [trait for each in declared for trait in each], columns)
    discrete = [trait.discrete for trait in traits if trait.discrete]
    kinds |= dict.fromkeys((trait.name for trait in discrete), DiscreteTraits(discrete))

    rng = np.random.default_rng(seed)
    size = default_size if n_taxa is None else n_taxa
    phylogeny = yule_tree(size, rng) if tree is None else read_tree(tree)
    if rate is not None:
        matrix = _with_random_scales(matrix, rate, rng)
    effects = CovariateEffects(as_texts(covariates))
    pull = OrnsteinUhlenbeck(half_life or phylogeny.mean_depth / 2)
    blank = np.full((phylogeny.n_tips, len(names)), np.nan)
    dataset = Dataset(phylogeny.taxa, names, blank, np.arange(len(blank)), trees=[phylogeny])
    chosen = hooks.applicable(
        [effects, pull, VariableRates(rate_df or 3.0), *own], settings, dataset
    )
    data = Observations.of(dataset, standardize=False)

    branches, rates = _draw_branches(chosen, phylogeny, data, rng)
    values = rng.normal(evolve(branches, branches.length, matrix, rng), residual_sd)
    is_blank = rng.random(values.shape) < missing
    others = [column for each in chosen for column in each.simulate_columns(data, rng).items()]
    values += noise_and_mean(hooks.apply_tips(chosen, data), rng)
    others += counted.draw_sizes(len(values), rng)
    kinds |= counted.kinds()
    beside = {each.trait: each.columns for each in counted.details}
    headings = [*(trait.name for trait in traits), *(name for name, _ in others)]
    refuse_repeats(headings, "The simulation", "column")
    cells = [
        _cells(each, kinds.get(each.name), values, beside.get(each.name, dict(others)), rng)
        for each in traits
    ]
    gaps = is_blank[:, [trait.columns[0] for trait in traits]]
    rows = np.column_stack([np.where(gaps, np.nan, np.transpose(cells)), *dict(others).values()])

    measured = [trait.name for trait in traits if trait.name not in kinds]
    table = TraitTable(phylogeny.taxa, headings, rows, discrete)
    table = coarsened(table, as_texts(floor), as_texts(ceiling), as_texts(uncertain), measured, rng)

    # The truth, in the order and the units in which an analysis of the table reports it.
    order = [j for trait in traits for j in trait.columns]
    has_scale = [t.name not in kinds or kinds[t.name].has_scale for t in traits for _ in t.columns]
    depth = branches.depths[: branches.n_tips].mean()
    sds = np.sqrt(np.linalg.inv(matrix).diagonal() * depth + residual_sd**2)
    units = np.where(has_scale, 1.0, sds[order])
    return Simulation(
        table,
        phylogeny,
        frozen(matrix[np.ix_(order, order)] * np.outer(units, units)),
        rates,
        effects.start[:, order] / units if effects.names else None,
        evolved=tuple(
            name
            for t in traits
            for name in (kinds[t.name].columns(t.name) if t.name in kinds else [t.name])
        ),
    )


def evolve(
    tree: TreeView, variances: Floats, precision: Floats, rng: np.random.Generator
) -> Floats:
    """The values at the tips, where each branch adds its multiple of the covariance K⁻¹."""
    steps = rng.standard_normal((len(variances), len(precision)))
    nodes = with_precision(np.sqrt(variances)[:, None] * steps, precision)
    accumulate(tree, nodes)
    return nodes[: tree.n_tips]


def _draw_branches(
    components: Sequence[Component], tree: Tree, data: Observations, rng: np.random.Generator
) -> tuple[TreeView, Floats | None]:
    """The tree that the traits see, and the product of any random rates that it has been given."""
    branches = hooks.apply_branches(components, Constant(tree, "tree"), data)
    drawn = (component.draw_random_rates(len(tree.parent), rng) for component in components)
    if not (factors := [rates for rates in drawn if rates is not None]):
        return branches.value, None
    rates = np.prod(factors, axis=0)
    return RatedTree(branches, Constant(rates)).value, rates


def _cells(
    trait: SimulatedTrait,
    kind: TraitKind | None,
    values: Floats,
    others: Mapping[str, Floats],
    rng: np.random.Generator,
) -> Any:
    latent = values[:, trait.columns] if len(trait.columns) > 1 else values[:, trait.columns[0]]
    if kind is None:
        return latent
    if lacking := [name for name in kind.uses if name not in others]:
        raise InputError(f"To simulate {trait.name}, simulate_columns must give {lacking[0]}.")
    return kind.simulate_cells(Cells(trait.name, np.full(len(values), np.nan), others), latent, rng)


def _check_option(flag: str, value: float | None, option: str, is_chosen: bool) -> None:
    if value is not None and not (is_chosen and is_positive(value)):
        raise InputError(f"{flag} takes a positive number, and needs {option}.")


def _with_random_scales(precision: Floats, rate: str, rng: np.random.Generator) -> Floats:
    if rate != "estimate":
        raise InputError(f"A simulation is given K, so --rate takes only 'estimate', not {rate!r}.")
    sd = np.sqrt(HYPERPRIOR.rvs(len(precision), rng))
    return frozen(precision / np.outer(sd, sd))


def noise_and_mean(tips: Tips, rng: np.random.Generator) -> Floats:
    """Draw all that `tips` adds to what has evolved, for one row a taxon."""
    errors = tips.standard_errors
    total = rng.normal(0.0, errors) if errors.any() else np.zeros(errors.shape)
    if tips.residual_precision is not None:
        total += with_precision(rng.standard_normal(total.shape), tips.residual_precision.value)
    return total if tips.mean is None else total + tips.mean.value
