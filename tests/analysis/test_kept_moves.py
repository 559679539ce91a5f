"""The scheduler that a user holds is the one that runs, and follows the terms."""

import numpy as np
import pytest

import gptem
from gptem.likelihoods import HKY, SequenceLikelihood
from gptem.priors import Coalescent, Yule
from tests.tree_support import coalescent_tree, simulate_alignment

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")

FAST = {"TreeWalk", "HeightWalk", "GuidedRegraft"}


def analysis_of(rng, **options):
    tree = coalescent_tree(np.zeros(8), 1.0, rng)
    traits, dna = rng.standard_normal((8, 2)), simulate_alignment(tree, 0.1, 200, rng)
    return gptem.Analysis(traits, alignment=dna, taxa=tree.taxa, **options)


def briefly(analysis):
    result = analysis.run(chains=1, draws=10, warmup=5, seed=1, quiet=True)
    listed = [(move.name, weight) for move, weight in analysis.scheduler.weights.items()]
    assert [(move.name, move.weight) for move in result.moves] == listed
    return result


def fast_moves_of(analysis):
    return FAST & {move.name.partition("(")[0] for move in briefly(analysis).moves}


def weight_of(name, analysis):
    return analysis.scheduler.weights[analysis.scheduler[name]]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, FAST - {"HeightWalk"}),
        ({"clock": "relaxed", "robust": True}, FAST),
        ({"pagel_lambda": 0.5}, {"GuidedRegraft"}),
    ],
)
def test_the_moves_suit_the_model(options, expected, rng):
    assert fast_moves_of(analysis_of(rng, **options)) == expected


def test_the_walk_can_be_reweighted(rng):
    analysis = analysis_of(rng)
    analysis.scheduler.weights[analysis.scheduler["TreeWalk"]] = 7.0
    analysis.scheduler.weights[analysis.scheduler["NNI(tree)"]] *= 1.01
    (walk,) = (move for move in briefly(analysis).moves if move.name == "TreeWalk")
    assert walk.weight == 7.0
    assert walk.proposed > 0


def test_the_walk_can_be_removed_and_the_warning_gives_the_mend(rng):
    analysis = analysis_of(rng)
    slight = weight_of("NNI(tree)", analysis)
    analysis.scheduler.remove("TreeWalk")
    assert "TreeWalk" not in fast_moves_of(analysis)
    (message,) = (text for text in briefly(analysis).warnings if "TreeWalk" in text)
    exec(message.partition("take over: ")[2].rstrip("."), {"analysis": analysis, "gptem": gptem})
    assert weight_of("NNI(tree)", analysis) == pytest.approx(50 * slight)
    assert not any("TreeWalk" in text for text in briefly(analysis).warnings)


def test_a_default_move_is_rebuilt_for_a_term_that_replaces_its_own(rng):
    analysis = analysis_of(rng)
    analysis.scheduler.weights[analysis.scheduler["TreeWalk"]] = 3.0
    for name in ("tree_prior", "birth_rate_prior"):
        analysis.model.remove(name)
    analysis.model.add(prior := Coalescent(analysis.model["tree"], 0.1))
    result = briefly(analysis)
    assert prior in analysis.scheduler["TreeWalk"].accounts_for
    assert weight_of("TreeWalk", analysis) == 3.0
    assert "birth_rate" not in result.draws
    assert "TreeScale(tree)" in [move.name for move in result.moves]
    assert not any("dropped out" in message for message in result.warnings)


def test_a_default_move_that_cannot_be_rebuilt_drops_out_and_others_take_over(rng):
    class Tilted(Yule):
        def log_density(self):
            return super().log_density() - self.tree.value.root_height

    analysis = analysis_of(rng)
    slight, model = weight_of("NNI(tree)", analysis), analysis.model
    model.add(Tilted(model["tree"], model["birth_rate"], name="tilted"))
    model.remove("tree_prior")
    assert "TreeWalk" not in str(analysis)
    assert weight_of("NNI(tree)", analysis) == pytest.approx(50 * slight)
    (message,) = (text for text in briefly(analysis).warnings if "TreeWalk" in text)
    assert "dropped out" in message


@pytest.mark.parametrize("name", ["mine", "sequence_log_likelihood"])
def test_a_removed_term_is_no_longer_recorded(name, rng):
    analysis = analysis_of(rng, substitution="jc")
    model = analysis.model
    model.remove("sequence_log_likelihood")
    model.add(
        mine := SequenceLikelihood(analysis.dataset.alignment, model["tree"], HKY(9.0), name=name)
    )
    draws = briefly(analysis).draws
    assert ("sequence_log_likelihood" in draws) == (name != "mine")
    if name != "mine":
        tree = model["tree"]
        tree.value = tree.from_arrays({k: draws[k][0, -1] for k in ("tree.parent", "tree.height")})
        assert draws[name][0, -1] == pytest.approx(mine.value)


def test_the_walk_respects_an_added_term(rng):
    class Sisters(gptem.Prior):
        def log_density(self):
            parent = self.inputs[0].value.parent
            return 60.0 * (parent[0] == parent[1])

    analysis = analysis_of(rng)
    analysis.model.add(Sisters(analysis.model["tree"]))
    result = analysis.run(chains=1, draws=50, warmup=300, seed=1, quiet=True)
    assert "TreeWalk" in [move.name for move in result.moves]
    assert any(
        c.probability == 1 and set(c.taxa) == {"t0", "t1"} for c in result.tree_summary.clades
    )


@pytest.mark.parametrize("is_held", [False, True])
def test_chains_on_different_islands_get_a_warning(is_held, rng):
    blank = gptem.read_alignment(dict.fromkeys("abcdef", "ACGT"))
    analysis = gptem.Analysis(rng.standard_normal((6, 2)), alignment=blank, taxa=blank.taxa)
    for move in list(analysis.scheduler) * is_held:
        if move.name.startswith(("NNI", "SubtreeSlide", "PruneRegraft", *FAST)):
            analysis.scheduler.remove(move)
    result = analysis.run(chains=2, draws=200, warmup=20, seed=1, jobs=1, quiet=True)
    assert any("disagree about the tree" in message for message in result.warnings) == is_held
