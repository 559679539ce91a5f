import pickle

import dendropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gptem.data import Tree, load_dataset, read_tree, read_trees
from tests.data.support import AWKWARD_NAMES, distances, refused, trees, warned

NEXUS = "#NEXUS\nbegin trees;\n{}\nend;"


def arrays(tree):
    return tree.taxa, tree.parent.tolist(), tree.length.tolist()


def reread(tree):
    return read_tree("[&R]" + tree.to_newick()).with_taxa(tree.taxa)


def test_from_parents_renumbers():
    tree = Tree.from_parents(["a", "b", "c"], [4, 4, 3, -1, 3], [1, 2, 3, 9, 4])
    assert arrays(tree) == (("a", "b", "c"), [3, 3, 4, 4, -1], [1, 2, 3, 4, 0])
    assert tree.depths.tolist() == [5, 6, 3, 4, 0]


@pytest.mark.parametrize(
    ("parent", "length", "words"),
    [
        ([2, 2, 3, 2, -1], [1] * 5, "without children"),
        ([2, 4, 3, 2, -1], [1] * 5, "cycle"),
        ([2, -1, -1], [1, 1, 0], "one root"),
        ([1, 2, -1], [1, 1, 0], "inner node as parent"),
        ([2, 2, -1], [1, -1, 0], "not negative"),
        ([2, 2, -1], [1, 1], "one length"),
    ],
)
def test_bad_arrays(parent, length, words):
    with refused(words):
        Tree.from_parents(["a", "b"], parent, length)


def test_arrays_stay_read_only_through_pickle():
    tree = read_tree("(a:1,b:2);")
    copy = pickle.loads(pickle.dumps(tree))
    for array in (tree.depths, copy.parent, copy.length, copy.depths, copy.order):
        assert not array.flags.writeable


@given(trees(AWKWARD_NAMES))
def test_newick_round_trip(tree):
    assert arrays(reread(tree)) == arrays(tree)


@given(trees(AWKWARD_NAMES))
def test_dendropy_agrees_in_both_directions(tree):
    other = dendropy.Tree.get(data=tree.to_newick(), schema="newick", rooting="force-rooted")
    taxa = [other.taxon_namespace.get_taxon(name) for name in tree.taxa]
    matrix = other.phylogenetic_distance_matrix()
    assert distances(tree) == pytest.approx(np.array([[matrix(a, b) for a in taxa] for b in taxa]))
    back = read_tree(other.as_string("nexus", translate_tree_taxa=True))
    assert arrays(back.with_taxa(tree.taxa)) == arrays(tree)


@given(trees(), st.data())
def test_pruning_keeps_distances(tree, data):
    tips = data.draw(st.lists(st.sampled_from(range(tree.n_tips)), min_size=2, unique=True))
    pruned = tree.with_taxa([tree.taxa[tip] for tip in tips])
    assert distances(pruned) == pytest.approx(distances(tree)[np.ix_(tips, tips)])
    if pruned.n_tips < tree.n_tips:
        assert np.bincount(pruned.parent[:-1])[pruned.n_tips :].min() > 1


def test_biopython_round_trip():
    tree = read_tree("((a:1,'b c':2):3,d:4);")
    assert tree.to_biopython().distance("b c", "d") == 9
    assert arrays(read_tree(tree.to_biopython()).with_taxa(tree.taxa)) == arrays(tree)


def test_annotations():
    notes = {0: {"a b": 1.5, "a/b": (1, np.nan)}, 2: {"x_95%_HPD": 'q"]'}}
    assert read_tree("(a:1,b:2);").to_newick([1, 2], notes) == (
        '(1[&a_b=1.5,a_b_={1.0,NaN}]:1.0,2:2.0)[&x_95%_HPD="q__"];'
    )


@pytest.mark.parametrize(
    "text",
    [
        "(a:1.e-01,\r\n b : .2 );",
        "(a[it's [a]; comment]:0.1,b:0.2[&&NHX:S=x])'root, really':0;",
        '("a":0.1,"b":0.2)',
        NEXUS.format("translate 1 a, 2 b,; tree 'x = (y'=(1:0.1,2:0.2);"),
        "#nexus begin taxa; taxlabels b a; end; begin trees; tree t = (2:0.1,1:0.2); end;",
    ],
)
def test_spellings(text):
    assert arrays(read_tree(text)) == (("a", "b"), [2, 2, -1], [0.1, 0.2, 0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("(a:1,:2);", "has no name"),
        ("(a:1 b:2);", "not a branch length"),
        ("(a:nan,b:1);", "not a branch length"),
        ("(a:1e999,b:1);", "too long"),
        ("(a:0,b:0);", "length 0"),
        ("(a:1,b:1));", "unexpected )"),
        ("(a:1,b:1)\n(a:1,b:1)", "semicolon"),
        ("((a:1,b:1),c:1);", "ancestor of a and b has no length"),
        ("('a b':1,a_b:1);", "more than one tip"),
        ("(a:1,b:1);(a[:1,b:1);(a:1,b:1);", "never closed"),
        ("(a:1,b:1);(a:1,b:1);", "one tree"),
        (NEXUS.format("translate 1 a, 2 b; tree t = (1:1,3:1);"), "no taxon for the tip 3"),
        (NEXUS.format("tree t = (a:1,b:1); (a:1,b:2);"), "expected `tree"),
        (NEXUS.format(""), "no tree"),
        ("absent.nwk", "Cannot read absent.nwk"),
    ],
)
def test_faults(text, words):
    with refused(words):
        read_tree(text)


def test_apostrophe_as_treeannotator_writes_it():
    text = NEXUS.format("translate 1 'd'Orla', 2 'b'; tree t = (1:1,2:1);")
    assert read_tree(text).taxa == ("d'Orla", "b")


def test_a_sample_may_be_cut_anywhere_in_its_last_tree():
    first, last = "#NEXUS begin trees; tree a = (x:1,y:2); tree", " b [&p=1] = (x[&r={1}]:1,y:25)"
    for end in range(len(last)):
        with warned("incomplete"):
            assert len(read_trees(first + last[:end])) == 1


def test_deep_ladder():
    n = 100_000
    text = "(" * (n - 1) + "t0:1" + "".join(f",t{i}:{i}):1" for i in range(1, n))[:-2]
    dataset = load_dataset({f"t{i}": (i % 7, i % 11) for i in range(n)}, text)
    (tree,) = dataset.trees
    assert (tree.is_ultrametric, tree.mean_depth) == (True, n - 1)
    assert tree.to_newick().count("(") == n - 1
