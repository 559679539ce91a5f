import pickle

import attrs
import numpy as np
import pytest

from gptem.core import Likelihood
from gptem.data import read_tree
from gptem.errors import InputError, ModelError
from gptem.moves.tree.topology import NNI, SubtreeSlide, TreeChoice
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.time_tree import TimeTree, stored_trees
from gptem.parameters.tree_sample import TreeSample
from gptem.priors.tree import Coalescent, UniformOverSample, Yule
from tests.tree_support import Z_LIMIT, chain_of, coalescent_tree, sample, worst_z


@pytest.fixture
def tree():
    """(((a, b), c), d), with forks at heights 1, 2 and 4, and c half a unit old."""
    return TimeTree(read_tree("(((a:1,b:1):1,c:1.5):2,d:4);"), [0, 0, 0.5, 0]).value


def test_measures_agree_with_those_of_the_plain_tree(tree):
    assert tree.height.tolist() == [0, 0, 0.5, 0, 1, 2, 4]
    assert (tree.root_height, tree.total_length, tree.mean_depth) == (4, 10.5, 3.875)
    assert (tree.to_tree().total_length, tree.to_tree().mean_depth) == (10.5, 3.875)
    assert tree.height_range(5) == (1, 4)
    assert np.flatnonzero(tree.clade(5)).tolist() == [0, 1, 2, 4, 5]


def test_changes_make_copies(tree):
    def newick(changed):
        return changed.to_tree().to_newick().replace(".0", "")

    assert newick(tree.with_height(4, 1.5)) == "(d:4,(c:1.5,(a:1.5,b:1.5):0.5):2);"
    assert newick(tree.with_swap(0, 3)) == "(a:4,(c:1.5,(b:1,d:1):1):2);"
    assert newick(tree.with_regraft(0, 6, 5)) == "(a:5,(d:4,(b:2,c:1.5):2):1);"
    assert newick(tree.with_heights(2 * tree.height)) == "(d:8,(c:3.5,(a:2,b:2):2):4);"
    assert newick(tree) == "(d:4,(c:1.5,(a:1,b:1):1):2);"


def test_priors_have_their_densities_and_rule_out_negative_branches(tree):
    parameter = TimeTree(tree)
    prior = Coalescent(parameter, 2.0)
    pair_time = 3 * 0.5 + 6 * 0.5 + 3 * 1 + 1 * 2
    assert prior.value == pytest.approx(-3 * np.log(2) - pair_time / 2)
    parameter.value = tree.with_height(4, 3.0)
    assert prior.value == -np.inf

    parameter = TimeTree(read_tree("((a:1,b:1):1,c:2);"))
    prior = Yule(parameter, 3.0)
    assert prior.value == pytest.approx(2 * np.log(3) - 3 * 5)
    parameter.value = parameter.value.with_height(3, 2.5)
    assert prior.value == -np.inf


def test_yule_refuses_dated_tips(tree):
    with pytest.raises(ModelError, match="Coalescent"):
        Yule(TimeTree(tree), 1.0)


@pytest.mark.parametrize(
    "parent", [[3, 3, 4, -1, 4], [3, 3, 3, 4, -1], [3, 3, 4, -1, -1], [1, 3, 4, 4, -1]]
)
def test_links_that_are_not_a_binary_tree_are_refused(parent):
    with pytest.raises(ModelError, match="binary tree"):
        Chronogram.from_arrays("abc", parent, [0, 0, 0, 1, 2])


@pytest.mark.parametrize(
    ("newick", "reason"),
    [
        ("(a:1,b:1,c:1);", "two children"),
        ("((a:1,b:2):1,c:2);", "its age"),
        ("((a:1,b:1):0,c:1);", "longer than 0"),
    ],
)
def test_trees_that_are_not_time_trees_are_refused(newick, reason):
    with pytest.raises(InputError, match=reason):
        TimeTree(read_tree(newick))


def test_a_moved_tree_comes_back_from_its_arrays_and_from_a_pickle_to_the_bit(rng):
    tree = TimeTree(coalescent_tree(rng.random(12), 1.0, rng))
    chain_of([Coalescent(tree, 1.0)], [(NNI(tree), 1), (SubtreeSlide(tree), 1)], rng).advance(500)
    arrays = tree.to_arrays()
    for copy in (tree.from_arrays(arrays), pickle.loads(pickle.dumps(tree.value))):
        for ours, theirs in zip(attrs.astuple(tree.value), attrs.astuple(copy), strict=True):
            np.testing.assert_array_equal(ours, theirs)
            assert not (isinstance(theirs, np.ndarray) and theirs.flags.writeable)
    (stored,) = stored_trees(tree.value.taxa, [arrays["tree.parent"]], [arrays["tree.height"]])
    assert stored.to_newick() == tree.value.to_tree().to_newick()


def test_trees_of_a_sample_are_drawn_in_proportion_to_their_likelihood(rng):
    class Length(Likelihood):
        def log_density(self):
            return np.log(self.inputs[0].value.total_length)

    tree = pickle.loads(pickle.dumps(TreeSample(read_tree(f"(a:{k},b:{k});") for k in (1, 2, 5))))
    chain = chain_of([UniformOverSample(tree), Length(tree)], [(TreeChoice(tree), 1)], rng)
    draws = sample(chain, lambda: np.arange(3) == tree.index, 3000, thin=2)
    assert worst_z(draws, np.array([1, 2, 5]) / 8) < Z_LIMIT
    assert tree.from_arrays(tree.to_arrays()) is tree.value
