import numpy as np
import pytest

from gptem.data import Alignment, Tree, read_tree
from gptem.errors import GptemWarning, InputError
from gptem.phylogeny.start_tree import start_tree
from tests.tree_support import clade_masks, simulate_alignment

pytestmark = pytest.mark.filterwarnings("error")

TRUE = read_tree("(((a:.02,b:.02):.04,c:.06):.04,(d:.05,e:.05):.05);")
DATED, AGES = read_tree("(((a:2,b:1):4,c:3):4,(d:5,e:1):5);"), np.array([0, 1, 3, 0, 4.0])


@pytest.fixture
def alignment(rng):
    return simulate_alignment(TRUE, 1.0, 20_000, rng)


@pytest.mark.parametrize(("true", "ages", "rate"), [(TRUE, None, 1.0), (DATED, AGES, 0.01)])
def test_upgma_recovers_a_clock_tree(true, ages, rate, rng):
    tree, _ = start_tree(simulate_alignment(true, rate, 20_000, rng), None, ages, rate)
    assert set(clade_masks(tree)) == set(clade_masks(true))
    # Some 3,500 differences lie across the root, so its height has an error of under 2%.
    assert tree.root_height == pytest.approx(true.depths.max(), rel=0.08)


@pytest.mark.parametrize(
    "states", [[[1, 2]] * 5, [[15, 15]] * 5, [[1, 15], [15, 2], [2, 1]] + [[4, 4]] * 2]
)
@pytest.mark.parametrize(("ages", "rate"), [(None, 1.0), (AGES, None)])
def test_identical_empty_or_saturated_sequences_give_a_valid_tree(states, ages, rate):
    tree, rate = start_tree(Alignment(TRUE.taxa, states), None, ages, rate)
    assert tree.is_valid
    assert 0 < rate < np.inf
    np.testing.assert_array_equal(tree.height[:5], 0 if ages is None else ages)


def test_a_tree_that_fits_is_kept(alignment):
    np.testing.assert_allclose(start_tree(alignment, TRUE)[0].length, TRUE.length)


def test_a_dated_tree_that_fits_is_kept_and_gives_the_rate(rng):
    tree, rate = start_tree(simulate_alignment(DATED, 0.01, 20_000, rng), DATED, AGES, None)
    np.testing.assert_allclose(tree.length, DATED.length)
    assert rate == pytest.approx(0.01, rel=0.08)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (read_tree("(((a:.06,b:.06,c:.06):.02):.02,d:.1,e:.1);"), "polytomies"),
        (read_tree("(((a:0,b:0):.1,c:.1):0,(d:.05,e:.05):.05);"), "length 0"),
        (Tree(TRUE.taxa, TRUE.parent, DATED.length / 100), "in the present"),
        (Tree(TRUE.taxa, TRUE.parent, TRUE.length * 500), "multiplied by 0.00"),
    ],
)
def test_other_trees_are_adjusted_with_a_warning(given, said, alignment):
    with pytest.warns(GptemWarning, match=said):
        tree, _ = start_tree(alignment, given)
    assert tree.is_valid
    assert not tree.height[:5].any()
    assert set(clade_masks(tree)) >= set(clade_masks(given))
    assert 0.05 < tree.root_height < 0.2


def test_an_undated_tree_is_fitted_to_the_dates(alignment):
    with pytest.warns(GptemWarning, match="its date"):
        tree, _ = start_tree(alignment, TRUE, AGES, None)
    assert tree.is_valid
    np.testing.assert_array_equal(tree.height[:5], AGES)


def test_a_tree_without_any_length_is_refused(alignment):
    with pytest.raises(InputError, match="length 0"):
        start_tree(alignment, Tree(TRUE.taxa, TRUE.parent, 0 * TRUE.length))
