"""The assembled tree models: their caches, their checkpoints and what they recover."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gptem import Settings, default_moves
from gptem.core import Constant, MetropolisMove, Model
from gptem.data import Dataset
from gptem.errors import InputError
from gptem.likelihoods.sequence import SequenceLikelihood
from gptem.likelihoods.substitution import GTR, SubstitutionModel
from gptem.parameters.numeric import Real
from gptem.parameters.tree_sample import TreeSample
from gptem.phylogeny.own import OwnPhylogeny
from gptem.phylogeny.sources import build_phylogeny
from tests.tree_support import chain_of, coalescent_tree, sample, simulate_alignment

RICHEST = {"substitution": "gtr", "gamma": 3, "clock": "relaxed", "frequencies": "estimated"}


def dataset_of(taxa, **parts):
    return Dataset(taxa, ["x"], np.zeros((0, 1)), [], **parts)


def simulated(n_tips, dated, rng, n_sites=40):
    ages = np.linspace(0, 2, n_tips) * dated
    tree = coalescent_tree(ages, 1.0, rng)
    alignment = simulate_alignment(tree, 0.05, n_sites, rng)
    return dataset_of(tree.taxa, alignment=alignment, tip_ages=ages if dated else None)


def build(dataset, **settings):
    tree, parts, _ = build_phylogeny(dataset, Settings(**settings), OwnPhylogeny())
    parts.moves += default_moves(Model(*parts.terms), without=["TreeWalk"]).weights.items()
    return tree, parts


def started(dataset, rng, **settings):
    _, parts = build(dataset, **settings)
    for start in parts.starts:
        start(rng)
    return chain_of(parts.terms, parts.moves, rng), parts


class SwapTips(MetropolisMove):
    """A move as a user would write it, knowing nothing of caches."""

    def propose(self, rng):
        (tree,) = self.parameters
        tree.value = tree.value.with_swap(*rng.choice(tree.value.n_tips, 2, replace=False))
        return 0.0


@given(
    n_tips=st.integers(2, 9),
    dated=st.booleans(),
    settings=st.sampled_from([{}, {"substitution": "jc", "tree_prior": "coalescent"}, RICHEST]),
    seed=st.integers(0, 1000),
    script=st.lists(st.tuples(st.integers(0, 99), st.booleans(), st.booleans()), min_size=20),
)
def test_cached_terms_equal_fresh_ones_to_the_bit(n_tips, dated, settings, seed, script):
    rng = np.random.default_rng(seed)
    chain, parts = started(simulated(n_tips, dated, rng), rng, **settings)
    model = chain.model
    moves = [SwapTips(model["tree"]), *(move for move, _ in parts.moves)]
    nodes = [*model.parameters, *dict.fromkeys(r for p in model.parameters for r in p._readers)]
    for choice, accept, look in script:
        for node in nodes:
            node.store()
        possible = (
            moves[choice % len(moves)].propose(rng) > -np.inf and model["tree"].value.is_valid
        )
        if possible and look:
            fresh = pickle.loads(pickle.dumps(model))  # a copy has no caches
            assert [term.value for term in model.terms] == [term.value for term in fresh.terms]
        if not (possible and accept):
            for node in nodes:
                node.restore()
    cached = [term.value for term in model.terms]
    model.forget()
    assert cached == [term.value for term in model.terms]


def test_a_resumed_chain_equals_an_unbroken_one(rng):
    dataset = simulated(8, True, rng)
    unbroken, _ = started(dataset, rng, **RICHEST)
    unbroken.warm_up(500)
    resumed, _ = started(dataset, np.random.default_rng(5), **RICHEST)
    resumed.set_state(unbroken.get_state())
    for chain in (unbroken, resumed):
        chain.advance(500)
    assert resumed.model.log_posterior == unbroken.model.log_posterior
    np.testing.assert_array_equal(
        resumed.model["tree"].value.height, unbroken.model["tree"].value.height
    )


def test_trading_length_for_rate_prunes_nothing(rng):
    chain, parts = started(simulated(8, False, rng), rng, clock="relaxed")
    pruning = chain.model["pruning"]
    before = pruning.value
    pruning.store()
    for move, _ in parts.moves:
        if move.name in ("ConstantDistance(NodeNudge(tree))", "ConstantDistance(RootScale(tree))"):
            move.propose(rng)
    assert pruning.value is not before
    np.testing.assert_array_equal(pruning.value.slot, before.slot)


def test_chains_start_apart(rng):
    dataset = simulated(8, True, rng)
    first, second = (started(dataset, rng, **RICHEST)[0].model for _ in range(2))
    for ours, theirs in zip(first.parameters, second.parameters, strict=True):
        assert pickle.dumps(ours.value) != pickle.dumps(theirs.value)


def test_dates_reveal_the_clock_rate(rng):
    chain, _ = started(simulated(12, True, rng, n_sites=1000), rng, substitution="jc")
    rate = chain.model["clock_rate"]
    logs = np.log(sample(chain, lambda: rate.value, 300, thin=50, warmup=8000))
    assert logs.std() < 0.3
    assert abs(logs.mean() - np.log(0.05)) < 4 * logs.std()


@pytest.mark.parametrize("tree_prior", ["yule", "coalescent"])
def test_the_unit_of_time_changes_nothing_but_the_scale(tree_prior, rng):
    dataset = simulated(6, False, rng)
    heights = []
    for rate in (1.0, 0.001):
        chain, _ = started(
            dataset, np.random.default_rng(3), clock_rate=rate, tree_prior=tree_prior
        )
        chain.advance(500)
        heights.append(rate * chain.model["tree"].value.height)
    np.testing.assert_allclose(*heights, rtol=1e-6)


def test_yule_with_dates_is_refused(rng):
    with pytest.raises(InputError, match="coalescent"):
        build(simulated(4, True, rng), tree_prior="yule")


def test_without_sequences_one_tree_is_fixed_and_several_are_sampled(rng):
    trees = [coalescent_tree(np.zeros(4), 1.0, rng).to_tree() for _ in range(3)]
    node, parts = build(dataset_of(trees[0].taxa, trees=trees[:1]))
    assert (type(node), node.value, parts.terms, parts.moves) == (Constant, trees[0], [], [])
    node, parts = build(dataset_of(trees[0].taxa, trees=trees))
    assert (type(node), node.trees, len(parts.moves)) == (TreeSample, tuple(trees), 1)


def test_a_substitution_model_is_one_class(rng):
    class TamuraNei(SubstitutionModel):
        def exchange_rates(self):
            purines, pyrimidines, _ = (node.value for node in self.inputs)
            return 1, purines, 1, 1, pyrimidines, 1

    tree = coalescent_tree(np.zeros(5), 1.0, rng).to_tree()
    alignment, purines = simulate_alignment(tree, 0.2, 50, rng), Real("purines", 2)
    ours = SequenceLikelihood(alignment, tree, TamuraNei(purines, Real("pyrimidines", 5)))
    for rate in (2.0, 7.0):
        purines.value = rate
        assert ours.value == SequenceLikelihood(alignment, tree, GTR([1, rate, 1, 1, 5, 1])).value
