"""The options that several commands share. Their names are those of the library's keywords."""

import csv
from argparse import ArgumentParser, ArgumentTypeError


def add_inputs(parser: ArgumentParser) -> None:
    parser.add_argument("traits", metavar="TRAITS", help="table with a row for each taxon")
    add = parser.add_argument_group("input").add_argument
    add("--tree", metavar="FILE", help="a tree, or a sample of trees; Newick or NEXUS")
    add("--alignment", metavar="FILE", help="DNA from which to estimate the tree")
    add("--standard-errors", metavar="FILE", help="table of known errors, shaped like TRAITS")
    add("--dates", metavar="FILE", help="table of the taxa's dates, for --alignment")
    add("--taxon-column", metavar="NAME", help="the column that names the taxa")
    add("--traits", dest="columns", type=names, metavar="A,B,C", help="use only these traits")
    add("--log", type=names, metavar="A,B", help="take natural logarithms of these traits")
    add("--missing", action="append", metavar="CODE", help="another code for a missing value")
    add(
        "--average-repeats",
        dest="repeats",
        action="store_const",
        const="average",
        help="average the rows of a taxon that has several",
    )
    add("--ignore-unmatched", action="store_true", help="go on even if a name looks misspelt")
    add("--encoding", metavar="NAME", help="of files that are not UTF-8, such as cp1252")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def add_model(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("model of the traits").add_argument
    add("--model", choices=("graphical", "full"), help="full has every edge (default: graphical)")
    add("--residual", choices=("none", "diagonal", "full"), help="tip noise (default: none)")
    add("--pagel-lambda", type=_pagel, metavar="X", help="a number from 0 to 1, or 'estimate'")
    add("--edge-prior", type=float, metavar="P", help="each edge's probability (default: 0.5)")
    add(
        "--beta-binomial",
        type=float,
        nargs=2,
        metavar=("A", "B"),
        help="learn the edges' probability, under a Beta(A, B) prior",
    )
    for verb in ("force", "forbid"):
        add(
            f"--{verb}-edge",
            dest=f"{verb}_edges",
            type=names,
            action="append",
            metavar="A,B",
            help=f"{verb} the edge between two traits; may be repeated",
        )
    add("--delta", type=float, metavar="X", help="shape of the G-Wishart prior (default: 3)")
    add("--rate", type=float, metavar="X", help="its rate matrix D is X times I (default: 1)")
    add("--root-sample-size", type=float, metavar="X", help="of the root's prior (default: 0.001)")
    add(
        "--no-standardize",
        dest="standardize",
        action="store_false",
        help="use values and branch lengths as they are",
    )
    add(
        "--graph-move",
        choices=("exact", "monte-carlo", "birth-death"),
        help="monte-carlo is an approximation (default: exact)",
    )
    add("--require-exact", action="store_true", help="with many traits, never approximate a flip")

    add = parser.add_argument_group("model of the sequences").add_argument
    add("--substitution", choices=("jc", "hky", "gtr"), help="(default: hky)")
    add("--frequencies", choices=("empirical", "estimated"), help="(default: empirical)")
    add("--gamma", type=int, metavar="N", help="categories of site rates (default: none)")
    add("--clock", choices=("strict", "relaxed"), help="(default: strict)")
    add("--clock-rate", type=float, metavar="X", help="(default: 1; estimated with --dates)")
    add("--tree-prior", choices=("yule", "coalescent"), help="(default: yule, unless --dates)")


def add_length(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--draws", type=int, metavar="N", help="draws for each chain (default: until converged)")
    add("--max-draws", type=int, metavar="N", help="the cap without --draws (default: 20000)")


def add_workers(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--jobs", type=int, metavar="N", help="processes to use (default: one for each core)")
    add("--dask", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--quiet", action="store_true", help="print only warnings and errors")


def add_extras(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--ancestral-states", action="store_true", help="also estimate the traits of ancestors")
    add("--sensitivity", action="store_true", help="rerun under other priors, and compare")
    add("--plot-format", choices=("png", "svg", "pdf"), help="also write the plots in this format")


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=_seed, metavar="N", help="makes the result repeatable")


def names(text: str) -> list[str]:
    """Split at commas, except inside double quotes."""
    return [name.strip() for name in next(csv.reader([text.replace("\n", " ")]), [])]


def _pagel(text: str) -> float | str:
    try:
        return text if text == "estimate" else float(text)
    except ValueError:
        raise ArgumentTypeError(f"give a number from 0 to 1 or 'estimate', not {text!r}") from None


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"give a whole number of 0 or more, not {text!r}")
    return int(text)
