"""Every exact move passes the kit, each on its own."""

from functools import partial

import pytest

from gptem import moves
from gptem.validation import TraitProblem, validate
from tests.validation.problems import (
    FullModel,
    Incomplete,
    Penalized,
    RelaxedTree,
    SampledTrees,
    Scalars,
    SharedGaps,
    beta_binomial,
    forced_edges,
)

# Some eighty cases then fail a right sampler for one seed in 120 at most.
FALSE_ALARM_RATE = 1e-4


def conjugate(model):
    return model["precision prior"], model["brownian motion"]


def flip(model):
    return moves.EdgeFlip(model["graph prior"], *conjugate(model))


def birth_death(model):
    return moves.BirthDeath(model["graph prior"], *conjugate(model))


def single_flip(model):
    return moves.SingleFlip(model["graph prior"], *conjugate(model))


def gibbs(model):
    return moves.GWishartGibbs(*conjugate(model))


def residual_gibbs(model):
    return moves.GWishartGibbs(model["residual_precision prior"], model.latent.residual)


def impute(model):
    return moves.JointImputation(model.latent)


def impute_lines(model):
    return moves.LineImputation(model.latent)


def precision_priors(model):
    return [model[f"{precision.name} prior"] for precision in model.latent.integrated.precisions]


def hamiltonian(model):
    move = moves.HamiltonianPrecisions(model.latent.integrated, *precision_priors(model))
    return moves.Collapsed(move, model.latent)


def integrated_flip(model):
    return moves.IntegratedEdgeFlip(model.latent, model["graph prior"], *precision_priors(model))


def collapsed(kind, name):
    return lambda model: moves.Collapsed(kind(model[name]), model.latent)


def on(kind, *names):
    return lambda model: kind(*(model[name] for name in names))


def constant_distance(kind):
    return lambda model: moves.ConstantDistance(kind(model["tree"]), model["rates"])


def tree_scale(model):
    return moves.TreeScale(model["tree"], [model["size"]], [model["rates"]])


noisy = partial(Incomplete, residual=True, repeats=True, errors=True)
TREE_MOVES = (
    moves.NodeHeight,
    moves.NodeNudge,
    moves.RootScale,
    moves.SubtreeScale,
    moves.NNI,
    moves.SubtreeSlide,
    moves.PruneRegraft,
)

# The problem, the move, and its steps on each data set.
CASES = {
    "flip": (TraitProblem, flip, 3),
    "flip, forced edges": (forced_edges, flip, 3),
    "flip, beta-binomial": (beta_binomial, flip, 3),
    "flip, extra term": (Penalized, flip, 2),
    "flip, telling data": (partial(TraitProblem, 3, 50), flip, 2),
    "birth-death": (TraitProblem, birth_death, 5),
    "birth-death, one pair": (partial(TraitProblem, 2, 50), birth_death, 3),
    "birth-death, forced edges": (forced_edges, birth_death, 5),
    "birth-death, beta-binomial": (beta_binomial, birth_death, 5),
    "birth-death, extra term": (Penalized, birth_death, 5),
    "single flip": (TraitProblem, single_flip, 10),
    "single flip, one pair": (partial(TraitProblem, 2, 50), single_flip, 3),
    "single flip, forced edges": (forced_edges, single_flip, 10),
    "single flip, beta-binomial": (beta_binomial, single_flip, 10),
    "single flip, extra term": (Penalized, single_flip, 10),
    "G-Wishart": (TraitProblem, gibbs, 1),
    "G-Wishart, extra term": (Penalized, gibbs, 1),
    "G-Wishart, residual": (noisy, residual_gibbs, 1),
    "Wishart": (partial(FullModel, 3), lambda model: moves.WishartGibbs(*model.terms), 1),
    "imputation, gaps": (Incomplete, impute, 1),
    "imputation, residual": (partial(Incomplete, residual=True), impute, 1),
    "imputation, errors": (partial(Incomplete, errors=True), impute, 1),
    "imputation, repeats": (noisy, impute, 1),
    "line imputation": (Incomplete, impute_lines, 1),
    "line imputation, shared gaps": (SharedGaps, impute_lines, 1),
    "Hamiltonian, gaps": (Incomplete, hamiltonian, 1),
    "Hamiltonian, noise": (noisy, hamiltonian, 1),
    "integrated flip, gaps": (partial(Incomplete, graph=True), integrated_flip, 2),
    "integrated flip, noise": (partial(noisy, graph=True), integrated_flip, 2),
    "Pagel": (partial(Incomplete, pagel=True), collapsed(moves.ReflectingWalk, "pagel_lambda"), 2),
    "tree choice": (SampledTrees, on(moves.TreeChoice, "tree"), 3),
    "tree choice, gaps": (partial(Incomplete, trees=True), collapsed(moves.TreeChoice, "tree"), 2),
    "random walk": (Scalars, on(moves.RandomWalk, "real"), 5),
    "scale": (Scalars, on(moves.Scale, "positive"), 5),
    "reflecting walk": (Scalars, on(moves.ReflectingWalk, "fraction"), 5),
    "simplex exchange": (Scalars, on(moves.SimplexExchange, "shares"), 5),
    **{kind.__name__: (RelaxedTree, on(kind, "tree"), 5) for kind in TREE_MOVES},
    "TreeScale": (RelaxedTree, tree_scale, 5),
    "BranchRate": (RelaxedTree, on(moves.BranchRate, "rates", "sd"), 5),
    "RateSpread": (RelaxedTree, on(moves.RateSpread, "sd", "rates"), 5),
    **{
        f"ConstantDistance({kind.__name__})": (RelaxedTree, constant_distance(kind), 5)
        for kind in (moves.RootScale, moves.NodeNudge, moves.SubtreeScale, moves.NNI)
    },
}


@pytest.mark.parametrize("replicates", [100, pytest.param(5_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", CASES)
def test_move_preserves_the_posterior(case, replicates, rng):
    problem, move, steps = CASES[case]
    verdict = validate(
        problem(),
        move,
        tests="geweke",
        replicates=replicates,
        steps=steps,
        false_alarm_rate=FALSE_ALARM_RATE,
        seed=rng,
    )
    assert verdict, verdict


@pytest.mark.parametrize("replicates", [100, pytest.param(10_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("n_traits", "kind"), [(7, moves.EdgeFlip), (5, moves.BirthDeath)])
def test_graph_move_recovers_the_prior(n_traits, kind, replicates, rng):
    verdict = validate(
        TraitProblem(n_traits),
        lambda model: kind(*model.terms),
        tests="prior",
        replicates=replicates,
        false_alarm_rate=FALSE_ALARM_RATE,
        seed=rng,
    )
    assert verdict, verdict


@pytest.mark.parametrize("replicates", [100, pytest.param(2_000, marks=pytest.mark.slow)])
def test_edge_flip_is_calibrated(replicates, rng):
    verdict = validate(
        TraitProblem(),
        flip,
        tests="calibration",
        replicates=replicates,
        false_alarm_rate=FALSE_ALARM_RATE,
        seed=rng,
    )
    assert verdict, verdict


@pytest.mark.parametrize("replicates", [100, pytest.param(2_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", [moves.EdgeFlip, moves.BirthDeath, moves.SingleFlip])
def test_graph_move_in_long_chains(kind, replicates, rng):
    verdict = validate(
        TraitProblem(4 if replicates == 100 else 5),
        lambda model: kind(*model.terms),
        tests=["long-prior", "enumeration"],
        replicates=replicates,
        steps=5,
        false_alarm_rate=FALSE_ALARM_RATE,
        seed=rng,
    )
    assert verdict, verdict
