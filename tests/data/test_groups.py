"""Reading groups from a column, from named clades and from SIMMAP trees."""

import warnings

import numpy as np
import pytest

import gptem
from gptem.data import Dataset
from gptem.errors import GptemNote

TREE = "((a:1,b:1):2,((c:1,d:1):1,(e:1,f:1):1):1);"
# The part of a branch that is nearest its tip comes first, as phytools writes it.
MAPPED = (
    "((f:{wet,0.5:dry,0.5},b:{dry,1}):{dry,2},((c:{wet,1},d:{dry,0.2:wet,0.5:dry,0.1:wet,0.2})"
    ":{wet,0.25:dry,0.75},(e:{dry,1},a:{dry,1}):{dry,1}):{dry,1});"
)
FROM_THE_ROOT = (
    "((f:{dry,0.5:wet,0.5},b:{dry,1}):{dry,2},((c:{wet,1},d:{wet,0.2:dry,0.1:wet,0.5:dry,0.2})"
    ":{dry,0.75:wet,0.25},(e:{dry,1},a:{dry,1}):{dry,1}):{dry,1});"
)
VALUES = np.random.default_rng(0).normal(size=(6, 2)).tolist()


def read(*inputs, **options):
    """The data set keeps its notes."""
    with warnings.catch_warnings(action="ignore", category=GptemNote):
        return gptem.load_dataset(*inputs, **options)


def load(homes="xxxxxx", tree=TREE, taxa="abcdef", **options):
    rows = [[*VALUES[k % 6], home] for k, home in enumerate(homes)]
    return read(rows, tree, taxa=list(taxa), columns=["u", "v", "home"], **options)


def only_traits(tree=TREE, **options):
    return read(VALUES, tree, taxa=list("abcdef"), columns=["u", "v"], **options)


def groups_of_taxa(dataset):
    names = [*dataset.groups.names, None]
    return [names[dataset.groups.of_taxa[dataset.taxa.index(taxon)]] for taxon in "abcdef"]


def shares_above(dataset, *taxa):
    (tree,) = dataset.trees
    return dataset.groups.painter([tree])(tree)[tree.common_ancestor(taxa)].tolist()


def test_a_column_is_no_trait_and_may_have_gaps():
    dataset = load(["sea", "", "land", "unknown", "NA", "sea"], groups="Home")
    assert dataset.traits == ("u", "v")
    assert groups_of_taxa(dataset) == ["sea", None, "land", None, None, "sea"]
    assert "Groups: land (1), sea (2); unknown for 3 taxa" in dataset.describe()


def test_numbers_are_codes_of_groups():
    assert load([10, 2, 2.0, 10, 2, 1], groups="home").groups.names == ("1", "2", "10")


def test_one_row_of_a_taxon_may_give_its_group():
    dataset = load(["", *"pqpq", "p", "q"], taxa="abcdefa", groups="home", repeats="keep")
    assert groups_of_taxa(dataset)[0] == "q"


def test_small_groups_are_pooled():
    dataset = load(["p", "p", "other", "other", "q", "r"], groups="home", largest_groups=1)
    assert groups_of_taxa(dataset) == ["p", "p", *["other"] * 4]
    assert "3 groups are pooled" in dataset.notes[-1]


def test_a_branch_is_in_the_smallest_clade_that_holds_it():
    dataset = only_traits(clade={"small": ["e", "f"], "large": ["c", "F"]})
    assert dataset.groups.names == ("other", "small", "large")
    assert groups_of_taxa(dataset) == ["other", "other", "large", "large", "small", "small"]
    assert [shares_above(dataset, *taxa) for taxa in ("ef", "cf", "af")] == [1, 2, 0]


def test_clades_that_hold_every_branch_leave_no_other():
    assert only_traits(clade=["left=a,b", "right=c,f"]).groups.names == ("left", "right")


def test_trees_that_disagree_on_a_clade_are_warned_of():
    with pytest.warns(gptem.GptemWarning, match="disagree on the clade of 2 taxa: b and d"):
        only_traits([TREE, TREE.replace("b", "D").replace("d", "b")], clade="inner=c,f")


@pytest.mark.parametrize("tree", [MAPPED, FROM_THE_ROOT])
def test_mapped_states_stay_with_their_branches(tree):
    dataset = only_traits(tree, groups_from_tree=True)
    assert groups_of_taxa(dataset) == ["dry", "dry", "wet", "dry", "dry", "wet"]
    for taxa, wet in {"f": 0.5, "d": 0.7, "cd": 0.25, "ae": 0, "ab": 0}.items():
        assert shares_above(dataset, *taxa) == pytest.approx([1 - wet, wet])
    assert dataset.trees[0].to_newick() == only_traits(tree).trees[0].to_newick()


def test_each_tree_of_a_sample_keeps_its_own_states_when_stored():
    given = only_traits([MAPPED, MAPPED.replace("wet", "ice")], groups_from_tree=True)
    dataset = Dataset.from_arrays(given.to_arrays())
    paint = dataset.groups.painter(dataset.trees)
    assert dataset.groups.names == ("dry", "ice", "wet")
    assert [paint(tree).any(axis=0).tolist() for tree in dataset.trees] == [
        [True, False, True],
        [True, True, False],
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clade": "x=a,zebra"}, "--clade x: The tree has no tip called zebra"),
        ({"clade": "x=a,f"}, "--clade x holds the whole tree"),
        ({"clade": "a,b"}, "needs a name and taxa"),
        ({"clade": "Other=a,b"}, "the name Other is taken"),
        ({"clade": ["x=c,f", "y=d,e"]}, "x and y are the same clade"),
        ({"clade": "x=a,b", "largest_groups": 2}, "--largest-groups needs --groups"),
        ({"clade": "x=a,b", "groups_from_tree": True}, "only one of"),
        ({"groups_from_tree": True}, "has no mapped states"),
        ({"groups": "habitat"}, "--groups names habitat"),
        ({"groups": "v"}, "at least 2 traits"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(gptem.InputError, match=message):
        only_traits(**options)


@pytest.mark.parametrize(
    ("homes", "options", "message"),
    [
        ("xxxxxx", {}, "has only the group x"),
        (["sea", "Sea", *"xxxx"], {}, "differ only in case"),
        ("xyxyxy", {"binary": "home"}, "named in --groups and as a trait"),
        ("xyxyxy", {"largest_groups": 20}, "from 1 to 19"),
        ("xyxyxyy", {"taxa": "abcdefa", "repeats": "keep"}, "a is in the group y, but in x"),
    ],
)
def test_bad_columns(homes, options, message):
    with pytest.raises(gptem.InputError, match=message):
        load(homes, groups="home", **options)


def test_more_than_twenty_groups_must_be_pooled():
    data = gptem.simulate(np.eye(2), n_taxa=42, seed=1)
    rows = [[*row, f"g{k // 2}"] for k, row in enumerate(data.traits.values)]
    with pytest.raises(gptem.InputError, match=r"21 groups.*--largest-groups"):
        read(rows, data.tree, taxa=data.tree.taxa, columns=list("uvw"), groups="w")
