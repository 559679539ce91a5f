"""Simulate a tree and traits from a known precision matrix."""

from argparse import ArgumentParser
from collections.abc import Sequence
from functools import partial
from typing import Any

import gptem
from gptem.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="DIR", help="for traits.csv, tree.nwk and precision.csv")
    add("--overwrite", action="store_true", help="replace those files")
    add_truth(parser)
    add("--missing", type=float, metavar="P", help="the share of cells to leave blank")
    add("--residual-sd", type=float, metavar="X", help="add noise of this size at the tips")
    add("--rate", choices=("estimate",), help="draw each trait's scale from the learned prior")
    add("--branch-rates", choices=("constant", "variable"), help="(default: constant)")
    add("--rate-df", type=float, metavar="X", help="of variable rates; less is wilder (default: 3)")
    add("--process", choices=("brownian", "ou"), help="(default: brownian)")
    add("--half-life", type=float, metavar="X", help="of ou (default: half the tree's depth)")
    add("--covariates", type=options.names, metavar="A,B", help="add columns that shift the means")
    several = partial(add, action="extend", type=options.names, metavar="A,B")
    several("--floor", help="set the lowest third of these traits to one value")
    several("--ceiling", help="set the highest third of these traits to one value")
    several("--uncertain", help="give a third of their cells as a range, or as a pair of states")
    paired = partial(add, action="extend", type=options.names_or_pairs)
    paired("--counts", metavar="A,B|A=EXPOSURE", help="turn these traits into counts")
    paired("--proportion", metavar="A=TRIALS", help="turn a trait into cases out of trials")
    add("--residual", choices=("diagonal", "graphical"), help="graphical: traits share that noise")
    add("--groups", metavar="COLUMN", help="add a column of groups, whose graphs differ")
    options.add_groups_of_branches(add)
    add(
        "--group-precision",
        action="append",
        metavar="NAME=FILE",
        help="one group's table of K; repeat it for each (default: signs of edges differ)",
    )
    options.add_seed(parser)


def add_truth(parser: ArgumentParser) -> None:
    truth = parser.add_mutually_exclusive_group().add_argument
    truth("--scenario", choices=("sim1", "sim2"), help="a scenario of the paper")
    truth("--precision", metavar="FILE", help="table of K, with trait names along both sides")
    size = parser.add_mutually_exclusive_group().add_argument
    size("--taxa", dest="n_taxa", type=int, metavar="N", help="the size of a random Yule tree")
    size("--tree", metavar="FILE", help="a tree to use instead")
    add = partial(parser.add_argument, action="extend", type=options.traits_or_list)
    add("--binary", type=options.names, metavar="A,B", help="cut these traits into two states")
    add("--ordinal", metavar="A=LOW,MID,HIGH", help="cut a trait into these states, or into three")
    add("--nominal", metavar="NAME=A,B", help="make one nominal trait, with these as liabilities")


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
