"""The paper's largest analysis: 705 prokaryotes, with their tree estimated."""

from collections.abc import Iterator

import numpy as np

import gptem
from benchmarks.measure import Bench, GptemRun, Row, figure
from gptem.reporting.trees import WIDE_CLADE_GAP

_MODEL = ("--substitution", "gtr", "--gamma", 4, "--clock", "relaxed", "--residual", "full")


def from_published_tree(bench: Bench) -> Iterator[Row]:
    return _rows(bench, "--tree", bench.prokaryotes()[1], "--warmup", 800, "--draws", 5_000)


def from_alignment(bench: Bench) -> Iterator[Row]:
    return _rows(bench, "--draws", 8_000)


def pooled(bench: Bench) -> Iterator[Row]:
    """A hundred trees of the run from the published tree, with each sort of weight."""
    list(from_published_tree(bench))
    files = (bench.scratch / f"run/chain-{k}.trees" for k in (1, 2))
    trees = [tree for file in files for tree in gptem.read_trees(file, burn_in=0)]
    (bench.scratch / "sample.nwk").write_text("\n".join(t.to_newick() for t in trees[99::100]))
    for options in (
        "--residual full --tree-weights fit",
        "--residual full --tree-weights equal",
        "--robust --tree-weights equal",
    ):
        done = bench.timed(bench.prokaryotes()[0], "--tree", "sample.nwk", *options.split())
        yield {
            "Options": options,
            "Command": str(done.cost),
            "Converged": str(done.summary["converged"]),
            "Effective trees": figure(done.summary["effective_trees"]),
            "The tree's share of a correlation's variance": _tree_share(done),
        }


def _tree_share(done: GptemRun) -> str:
    if done.summary["settings"]["tree_weights"] != "equal":
        return ""
    shares = gptem.load(done.folder).edges["tree_share"]
    return f"median {np.median(shares):.0%}, at most {shares.max():.0%}"


def _rows(bench: Bench, *options: object) -> Iterator[Row]:
    dna = bench.data / "prokaryotes/prokaryotes_16s.fasta"
    done = bench.timed(bench.prokaryotes()[0], "--alignment", dna, *_MODEL, *options, "--chains", 2)
    result = gptem.load(done.folder)
    worst, agreement = result.convergence, result._on_tree.agreement
    gaps = agreement.gaps
    found = {
        "Command": str(done.cost),
        "Correlations: ESS (R-hat)": f"{figure(worst.min_ess)} ({worst.max_r_hat:.3f})",
    }
    for row in result.parameters.rows():
        if row["name"] in ("tree_height", "tree_length", "clock_sd"):
            found[row["name"]] = f"{figure(row['ess'])} ({row['r_hat']:.3f})"
    levels = result.draws["sequence_log_likelihood"]
    found["Each chain's log likelihood of the sequences"] = ", ".join(
        f"{chain.mean():,.0f} ± {chain.std():.0f}" for chain in levels
    )
    n_wide = sum(gaps > WIDE_CLADE_GAP)
    found["Clades on which the chains disagree"] = f"{n_wide} of {len(gaps)}"
    found["Average sd of split frequencies"] = f"{agreement.split_sd:.3f}"
    for row in result.edges.rows():
        if row["edge_probability"] > 0.3:
            pair = f"{row['trait_a']}, {row['trait_b']}"
            found[pair] = f"{row['edge_probability']:.2f} ({row['correlation']:.2f})"
    return ({"Measure": name, "Value": value} for name, value in found.items())
