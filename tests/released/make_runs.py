"""Stores small runs with the gptem that is installed. Usage: python make_runs.py PREFIX

Run it with a release, and never again for that release: the folders stand for users' old runs.
`continued.npy` holds K in the draws that the release went on to make. Plots are left out.
"""

import contextlib
import runpy
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import attrs
import numpy as np

import gptem
from gptem.moves import RandomWalk
from gptem.parameters import Real
from gptem.priors import Normal, ScalarPrior

HERE = Path(__file__).parent
RUN = {"chains": 2, "draws": 10, "warmup": 10, "seed": 1, "jobs": 1, "quiet": True}
CONTINUED_DRAWS = 15


def custom_model():
    x = Real("x", 0.0)
    return gptem.Model(ScalarPrior(x, Normal())), gptem.Scheduler(RandomWalk(x))


def with_replaced_likelihood(dataset):
    """The same data, on a star tree."""
    from gptem import likelihoods, moves

    analysis = gptem.Analysis(dataset)
    model, n = analysis.model, len(dataset.taxa)
    star = gptem.Tree(dataset.taxa, [*[n] * n, -1], [*[1.0] * n, 0.0])
    latent = likelihoods.LatentTraits(
        likelihoods.IntegratedBrownianLikelihood(dataset.values, model["precision"], star)
    )
    model.remove("brownian motion")
    model.remove("measurements")
    model.add(*latent.terms)
    for move in list(analysis.scheduler):
        analysis.scheduler.remove(move)
    flip = moves.EdgeFlip(model["graph prior"], model["precision prior"], latent.brownian)
    analysis.scheduler.extend([(flip, 1), (moves.JointImputation(latent), 1)])
    return analysis


def load(traits, tree="clean.nwk", alignment=None, **options):
    paths = (name and HERE.parent / "inputs" / name for name in (traits, tree, alignment))
    return attrs.evolve(gptem.load_dataset(*paths, **options), sources={})


def analyses():
    gaps, complete = load("traits_missing.csv"), load("clean.csv")
    errors = np.where(np.arange(8)[:, None] % 2, 0.2, np.zeros(3))
    dna = load("clean.csv", None, "clean.fasta")
    (tree,) = complete.trees
    stretches = np.random.default_rng(1).uniform(0.7, 1.4, (3, len(tree.length)))
    trees = [gptem.Tree(tree.taxa, tree.parent, tree.length * row) for row in stretches]
    return {
        "gaps": gptem.Analysis(gaps),
        "lambda": gptem.Analysis(gaps, pagel_lambda="estimate"),
        "fixed-lambda": gptem.Analysis(complete, pagel_lambda=0.6, model="full", standardize=False),
        "tree-sample": gptem.Analysis(attrs.evolve(gaps, trees=trees), pagel_lambda="estimate"),
        "relaxed-clock": gptem.Analysis(dna, clock="relaxed", substitution="gtr", gamma=4),
        "tips-without-data": gptem.Analysis(load("traits_row_absent.csv")),
        "known-errors": gptem.Analysis(
            attrs.evolve(complete, standard_errors=errors), residual="diagonal"
        ),
        "birth-death": gptem.Analysis(complete, graph_move="birth-death", beta_binomial=(1, 2)),
        "replaced-likelihood": with_replaced_likelihood(gaps),
    }


def early_burst():
    return runpy.run_path(str(HERE / "4773ed5/examples/new_likelihood.py"))["EarlyBurst"]()


def simulated(*, fitted=(), blank_taxa=0, **options):
    """Twelve taxa with gaps. `fitted` are the options that only the reader takes."""
    precision = [[2, -1, 0, 0], [-1, 2, 0.8, 0], [0, 0.8, 2, 0.5], [0, 0, 0.5, 2]]
    data = gptem.simulate(precision, n_taxa=12, missing=0.1, seed=3, **options)
    table = data.traits
    table = attrs.evolve(table, taxa=table.taxa[blank_taxa:], values=table.values[blank_taxa:])
    return gptem.load_dataset(table, data.tree, **dict(fitted))


def wider_analyses():
    """What format 2 added."""
    gaps, dna = load("traits_missing.csv"), load("clean.csv", None, "clean.fasta")
    (tree,) = gaps.trees
    swapped = gptem.Tree(tree.taxa[1:] + tree.taxa[:1], tree.parent, tree.length)
    sample = attrs.evolve(gaps, trees=[tree, swapped.with_taxa(tree.taxa)])
    covariate = {"covariates": ["heat"], "fitted": {"covariates": ["heat"]}}
    nominal = {"nominal": {"diet": ["x3", "x4"]}}
    return {
        "learned-rate": gptem.Analysis(gaps, rate="estimate", residual="full"),
        "variable-rates": gptem.Analysis(sample, branch_rates="variable"),
        "robust": gptem.Analysis(simulated(blank_taxa=2), robust=True),
        "robust-estimated-tree": gptem.Analysis(dna, robust=True),
        "ou": gptem.Analysis(simulated(blank_taxa=2), process="ou"),
        "covariates": gptem.Analysis(simulated(**covariate), residual="diagonal"),
        "binary": gptem.Analysis(simulated(binary=["x1"]), pagel_lambda="estimate"),
        "ordinal": gptem.Analysis(simulated(ordinal=["x2"], **covariate), robust=True),
        "nominal": gptem.Analysis(simulated(blank_taxa=2, **nominal), beta_binomial=(1, 2)),
        "wrong-imputation": gptem.Analysis(simulated(binary=["x1"]), process="ou"),
        "own-component": gptem.Analysis(gaps, components=[early_burst()]),
    }


def main(prefix):
    warnings.simplefilter("ignore", gptem.GptemWarning)
    for name, analysis in (analyses() | (wider_analyses() if prefix != "format-1" else {})).items():
        folder = HERE / "runs" / f"{prefix}-{name}"
        result = analysis.run(out=folder, **RUN)
        with contextlib.suppress(gptem.ModelError):  # a replaced likelihood leaves them out
            result.ancestral_states.save(folder)
        shutil.rmtree(folder / "plots")
        for file in ("report.html", "ancestral_states.tree", "store/lock"):
            (folder / file).unlink(missing_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            copy = shutil.copytree(folder, Path(scratch, "run"))
            longer = analysis.run(out=copy, resume=True, **RUN | {"draws": CONTINUED_DRAWS})
            np.save(folder / "continued.npy", gptem.load_draws(copy)["precision"])
            assert longer.draws.n_draws == CONTINUED_DRAWS
    folder = HERE / "runs" / f"{prefix}-custom-model"
    gptem.sample(*custom_model(), out=folder, **RUN)
    (folder / "store/lock").unlink(missing_ok=True)


if __name__ == "__main__":
    main(sys.argv[1])
