"""When a standard analysis takes up the fast tree moves."""

import numpy as np
import pytest

import gptem
from gptem.priors import Coalescent, Yule
from tests.tree_support import coalescent_tree, simulate_alignment

FAST = {"TreeWalk", "HeightWalk", "GuidedRegraft"}


def analysis_of(rng, **options):
    tree = coalescent_tree(np.zeros(8), 1.0, rng)
    traits, dna = rng.standard_normal((8, 2)), simulate_alignment(tree, 0.1, 200, rng)
    return gptem.Analysis(traits, alignment=dna, taxa=tree.taxa, **options)


def fast_moves_of(analysis):
    result = analysis.run(chains=1, draws=10, warmup=5, seed=1, quiet=True)
    return FAST & {move.name.partition("(")[0] for move in result.moves}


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


def test_a_program_that_takes_out_a_tree_move_gets_none_in_its_place(rng):
    analysis = analysis_of(rng)
    analysis.scheduler.remove("NNI(tree)")
    assert not fast_moves_of(analysis)


def test_a_program_may_replace_the_tree_prior(rng):
    analysis = analysis_of(rng)
    (yule,) = (term for term in analysis.model.terms if isinstance(term, Yule))
    analysis.model.remove(yule)
    analysis.model.add(Coalescent(yule.tree, 0.1))
    assert not fast_moves_of(analysis)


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
    for name in ("NNI", "SubtreeSlide", "PruneRegraft") * is_held:
        analysis.scheduler.remove(f"{name}(tree)")
    result = analysis.run(chains=2, draws=200, warmup=20, seed=1, jobs=1, quiet=True)
    assert any("disagree about the tree" in message for message in result.warnings) == is_held
