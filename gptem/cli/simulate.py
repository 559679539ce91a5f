"""Simulate a tree and traits whose true associations are known."""

from argparse import ArgumentParser
from collections.abc import Sequence
from functools import partial
from typing import Any

import gptem
from gptem.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        required=True,
        metavar="DIR",
        help="the folder for traits.csv, tree.nwk and precision.csv",
    )
    add("--overwrite", action="store_true", help="replace such files if they are in DIR")
    add_truth(parser)
    add("--missing", type=float, metavar="P", help="the share of cells to leave blank (default: 0)")
    add(
        "--residual-sd",
        type=float,
        metavar="X",
        help="add noise with this standard deviation to the values at the tips (default: 0)",
    )
    add(
        "--rate",
        choices=("estimate",),
        help="give the traits variances that differ by orders of magnitude",
    )
    add(
        "--branch-rates",
        choices=("constant", "variable"),
        help='"variable" gives each branch a random rate of evolution (default: constant)',
    )
    add(
        "--rate-df",
        type=float,
        metavar="X",
        help="the degrees of freedom of variable rates; the fewer, the more they differ "
        "(default: 3)",
    )
    add(
        "--process",
        choices=("brownian", "ou"),
        help='"ou" (Ornstein-Uhlenbeck) pulls the traits towards 0 (default: brownian)',
    )
    add(
        "--half-life",
        type=float,
        metavar="X",
        help="the time in which that pull halves a trait's distance from 0, in the tree's units "
        "(default: half the tree's depth)",
    )
    add(
        "--covariates",
        type=options.names,
        metavar="A,B",
        help="add columns with these names, whose random values shift the traits' means",
    )
    several = partial(add, action="extend", type=options.names, metavar="A,B")
    several("--floor", help="set the lowest third of these traits' values to one value")
    several("--ceiling", help="set the highest third of these traits' values to one value")
    several(
        "--uncertain", help="give a third of these traits' cells as a range, or as a pair of states"
    )
    paired = partial(add, action="extend", type=options.names_or_pairs)
    paired(
        "--counts",
        metavar="A,B|A=EXPOSURE",
        help="turn these traits into counts; EXPOSURE names a column of random efforts to add",
    )
    paired(
        "--proportion",
        metavar="A=TRIALS",
        help="turn a trait into cases out of trials; TRIALS names the column of trials to add",
    )
    add(
        "--residual",
        choices=("diagonal", "graphical"),
        help='"graphical" lets some pairs of traits share the noise of --residual-sd (default: '
        "diagonal, in which none do)",
    )
    add(
        "--groups",
        metavar="COLUMN",
        help="add a column with this name that sorts the taxa into groups, whose graphs differ",
    )
    options.add_groups_of_branches(add)
    add(
        "--group-precision",
        action="append",
        metavar="NAME=FILE",
        help="one group's table, as for --precision; repeat it for each group (default: the "
        "groups differ in the signs of some edges)",
    )
    options.add_seed(parser)


def add_truth(parser: ArgumentParser) -> None:
    truth = parser.add_mutually_exclusive_group().add_argument
    truth(
        "--scenario",
        choices=("sim1", "sim2"),
        help="the true associations of a scenario of the paper: 5 traits of 50 taxa, or 10 of 100",
    )
    truth(
        "--precision",
        metavar="FILE",
        help="your own true associations: a table of the precision matrix, the inverse of the "
        "traits' covariance, with their names along both sides",
    )
    size = parser.add_mutually_exclusive_group().add_argument
    size(
        "--taxa",
        dest="n_taxa",
        type=int,
        metavar="N",
        help="the number of taxa on a random pure-birth tree (default: the scenario's, or 100)",
    )
    size("--tree", metavar="FILE", help="a tree of your own, in place of a random one")
    add = partial(parser.add_argument, action="extend", type=options.traits_or_list)
    add("--binary", type=options.names, metavar="A,B", help="cut these traits into two states")
    add("--ordinal", metavar="A=LOW,MID,HIGH", help="cut a trait into these states, or into three")
    add(
        "--nominal",
        metavar="NAME=A,B",
        help="replace the traits A, B, ... by one trait NAME, whose unordered states are A, B, "
        '... and "other"',
    )


def execute(
    out: str,
    overwrite: bool = False,
    scenario: str = "sim1",
    precision: str | None = None,
    group_precision: Sequence[str] = (),
    **given: Any,
) -> None:
    from gptem.data.details import COUNT
    from gptem.data.readers.tables.counts import named_pairs

    truth: Any = scenario if precision is None else gptem.read_traits(precision)
    if files := dict(named_pairs(COUNT, group_precision)):
        if precision is not None or not all(files.values()):
            raise gptem.InputError(
                "Give --group-precision NAME=FILE for each group, and no --precision."
            )
        truth = {name: gptem.read_traits(file) for name, file in files.items()}
    simulation = gptem.simulate(truth, **given)
    simulation.save(out, overwrite=overwrite)
    counted = (*given.get("counts", ()), *given.get("proportion", ()))
    sizes = (size for _, size in named_pairs(COUNT, counted))
    n_traits = len(
        set(simulation.traits.traits) - {*given.get("covariates", ()), *sizes, given.get("groups")}
    )
    noise = ", residual_precision.csv" * (simulation.residual_precision is not None)
    print(
        f"Wrote {n_traits} traits of {simulation.tree.n_tips:,} taxa to {out}: "
        f"traits.csv, tree.nwk{noise} and precision.csv."
    )
