"""Traits drawn from the model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, frozen
from gptem.components import Component, TraitKind, hooks
from gptem.components.groups import as_shares
from gptem.components.tips import Tips
from gptem.core import Constant
from gptem.core.chain import Seed
from gptem.data import Dataset, TraitTable, Tree, read_trees
from gptem.data.cells import Cells
from gptem.data.discrete import DiscreteTrait
from gptem.data.group_choice import GroupChoice
from gptem.data.matching.names import refuse_repeats
from gptem.data.observations import Observations
from gptem.data.readers.tables.states import declarations
from gptem.data.tree_view import TreeView, accumulate
from gptem.errors import InputError
from gptem.likelihoods import RatedTree, RescaledTree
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
from gptem.simulation.counts import CountedTraits, counted_kinds
from gptem.simulation.groups import SimulatedGroups
from gptem.simulation.noise import residual_precision
from gptem.simulation.result import Simulation
from gptem.simulation.scenarios import as_precisions
from gptem.simulation.trees import yule_tree


def simulate(
    precision: str | ArrayLike | TraitTable | Mapping[str, Any] = "sim1",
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
    residual: str = "diagonal",
    groups: str | None = None,
    clade: Iterable[str] | Mapping[str, Iterable[str]] = (),
    groups_from_tree: bool = False,
) -> Simulation:
    """Simulate traits that evolve along a tree from a root of 0, by default by Brownian motion.

    Args:
        precision: The precision matrix K, whose inverse is the covariance that evolves in one unit
            of branch length. It may be an array, a table that names the traits, or one of the
            paper's scenarios, "sim1" and "sim2". With groups, a mapping gives each its own K. If
            there is only one, the first group has it, the second has it with the signs of the first
            trait's edges reversed, the third with those of the second trait's, and so on.
        n_taxa: The size of a random Yule tree of height 1; by default the scenario's, or 100.
        tree: A tree to use instead, in any form that `read_tree` takes.
        missing: The probability that a cell is left blank.
        residual_sd: The standard deviation of noise that is added at the tips, in the traits'
            units.
        rate: With "estimate", each trait's variance is multiplied by a draw from the prior that
            `fit` uses for that option, so that the variances differ by orders of magnitude.
        branch_rates: With "variable", each branch gets a random rate of evolution.
        rate_df: The degrees of freedom of those rates; by default 3. The fewer, the more rates
            differ.
        process: With "ou", the traits are pulled towards 0 (an Ornstein-Uhlenbeck process).
        half_life: The time in which that pull halves a trait's distance from 0, in the units of the
            tree; by default, half the tree's depth.
        covariates: Names for standard normal columns, whose coefficients are standard normal too. A
            power, as in "z^2", gets coefficients but no column.
        components: Your own components. Their hooks `branches` and `tips` apply, at the values that
            their parameters have, and are given blank data. A `TraitKind` draws its own cells.
        seed: A whole number or a numpy generator, which makes the result repeatable.
        binary, ordinal: Traits to cut into equally common states, named as for `fit`.
        nominal: A mapping from a new name to the traits that become its liabilities, and also its
            states. Half the taxa have the baseline, "other".
        floor, ceiling: Traits whose lowest, or highest, third is set to one value.
        counts, proportion: Traits to take as log rates, or as log odds, named as for `fit`. Any
            column of exposures or trials is made up, from 1 to 20.
        uncertain: Traits in which a third of the cells give only a range, or a pair of states.
        residual: With "graphical", the traits share their noise along a random graph.
        groups: The name of a column of groups, which change along the tree about once from the root
            to a tip. Each has at least half of an even share of the tips. By default they are a and
            b.
        clade: Clades that are the groups, named as for `fit`.
        groups_from_tree: Whether the groups are the states that a SIMMAP `tree` maps on its
            branches.
    """
    by_group, matrix, names, default_size = as_precisions(precision)
    choice = GroupChoice(column=groups, clades=clade, from_tree=groups_from_tree, largest=None)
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
    phylogeny = (
        yule_tree(size, rng)
        if tree is None and not groups_from_tree
        else _read(tree, groups_from_tree)
    )
    painted = SimulatedGroups.of(choice, list(by_group), phylogeny, rng)
    matrices = painted.precisions(by_group, matrix) if painted else {"": matrix}
    if rate is not None:
        matrices = _with_random_scales(matrices, rate, rng)
    if painted and process == "ou":
        raise InputError("Groups evolve by Brownian motion, so leave out --process ou.")
    shared = residual_precision(residual, residual_sd, len(names), rng)
    effects = CovariateEffects(as_texts(covariates))
    pull = OrnsteinUhlenbeck(half_life or phylogeny.mean_depth / 2)
    blank = np.full((phylogeny.n_tips, len(names)), np.nan)
    dataset = Dataset(phylogeny.taxa, names, blank, np.arange(len(blank)), trees=[phylogeny])
    chosen = hooks.applicable(
        [effects, pull, VariableRates(rate_df or 3.0), *own], settings, dataset
    )
    data = Observations.of(dataset, standardize=False)

    branches, rates = _draw_branches(chosen, phylogeny, data, rng)
    shares = as_shares(painted.painting, len(matrices)).T if painted else [1.0]
    parts = [
        (branches.length * share, each)
        for share, each in zip(shares, matrices.values(), strict=True)
    ]
    values = np.sum([evolve(branches, *part, rng) for part in parts], axis=0)
    if shared is None:
        values = rng.normal(values, residual_sd)
    else:
        values += with_precision(rng.standard_normal(values.shape), shared)
    is_blank = rng.random(values.shape) < missing
    others = [column for each in chosen for column in each.simulate_columns(data, rng).items()]
    values += noise_and_mean(hooks.apply_tips(chosen, data), rng)
    sizes = counted.draw_sizes(len(values), rng)
    others, details = [*others, *sizes.items()], counted.details(sizes, len(values))
    kinds |= counted_kinds(details)
    beside = {each.trait: each.columns for each in details}
    if painted and groups is not None:
        others.append((groups, painted.of_tips(len(values))))
        discrete = [*discrete, DiscreteTrait(groups, "nominal", painted.names)]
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
    depths = (
        RescaledTree(branches, lengths).depths[: branches.n_tips].mean() for lengths, _ in parts
    )
    variances = (
        np.linalg.inv(k).diagonal() * t for k, t in zip(matrices.values(), depths, strict=True)
    )
    sds = np.sqrt(sum(variances) + residual_sd**2)
    units = np.where(has_scale, 1.0, sds[order])

    def as_reported(matrix: Floats) -> Floats:
        return frozen(matrix[np.ix_(order, order)] * np.outer(units, units))

    truths = {name: as_reported(each) for name, each in matrices.items()}
    return Simulation(
        table,
        phylogeny,
        next(iter(truths.values())),
        rates,
        effects.start[:, order] / units if effects.names else None,
        group_precisions=truths if painted else {},
        residual_precision=None if shared is None else as_reported(shared),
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


def _read(tree: object, keep_states: bool) -> Tree:
    if tree is None:
        raise InputError("--groups-from-tree needs a SIMMAP tree: give it with --tree.")
    trees = read_trees(tree, burn_in=0, keep_states=keep_states)
    if len(trees) > 1:
        raise InputError(f"A simulation takes one tree, but there are {len(trees):,}.")
    return trees[0]


def _with_random_scales(
    precisions: dict[str, Floats], rate: str, rng: np.random.Generator
) -> dict[str, Floats]:
    if rate != "estimate":
        raise InputError(f"A simulation is given K, so --rate takes only 'estimate', not {rate!r}.")
    sd = np.sqrt(HYPERPRIOR.rvs(len(next(iter(precisions.values()))), rng))
    return {name: frozen(each / np.outer(sd, sd)) for name, each in precisions.items()}


def noise_and_mean(tips: Tips, rng: np.random.Generator) -> Floats:
    """Draw all that `tips` adds to what has evolved, for one row a taxon."""
    errors = tips.standard_errors
    total = rng.normal(0.0, errors) if errors.any() else np.zeros(errors.shape)
    if tips.residual_precision is not None:
        total += with_precision(rng.standard_normal(total.shape), tips.residual_precision.value)
    return total if tips.mean is None else total + tips.mean.value
