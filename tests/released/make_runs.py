"""Stores small runs with the gptem that is installed. Usage: python make_runs.py PREFIX

Run it with a release, and never again for that release: the folders stand for users' old runs.
`continued.npy` holds K in the draws that the release went on to make. Plots are left out.
"""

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


def main(prefix):
    warnings.simplefilter("ignore", gptem.GptemWarning)
    for name, analysis in analyses().items():
        folder = HERE / "runs" / f"{prefix}-{name}"
        analysis.run(out=folder, **RUN).ancestral_states.save(folder)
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
