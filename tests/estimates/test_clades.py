from collections import Counter

import numpy as np
import pytest

import gptem
from gptem.data import read_tree
from gptem.data.clade_keys import clade_keys
from gptem.errors import InputError
from gptem.estimates.agreement import CladeAgreement
from gptem.estimates.clades import summarize_trees
from tests.tree_support import clade_masks, coalescent_tree


def trees_of(*newicks):
    return [read_tree(newick).with_taxa("abcd") for newick in newicks]


def test_summary_of_a_small_sample():
    trees = trees_of(
        "(((a:1,c:1):4,b:5):1,d:6);", "(((a:1,b:1):1,c:2):1,d:3);", "((a:2,b:2):2,(c:1,d:1):3);"
    )
    summary = summarize_trees(trees, [3, 6, 1], floor=0.2)
    clades = [("".join(clade.taxa), clade.probability) for clade in summary.clades]
    assert clades == [("abc", 0.9), ("ab", 0.7), ("ac", 0.3)]
    assert summary.tree.parent.tolist() == trees[1].parent.tolist()
    np.testing.assert_allclose(summary.support, [1, 1, 1, 1, 0.7, 0.9, 1])
    np.testing.assert_allclose(summary.height, [0, 0, 0, 0, 2.3, 3.1, 4.0])
    np.testing.assert_allclose(summary.tree.depths, 4.0 - summary.height)
    assert summary.height_low[4:].tolist() == [1, 2, 3]
    assert summary.height_high[4:].tolist() == [5, 5, 6]


def test_random_trees_against_counting_sets(rng):
    trees = [coalescent_tree(rng.random(6), 1.0, rng).to_tree() for _ in range(60)]
    counts = rng.integers(0, 4, len(trees))
    repeated = [tree for tree, count in zip(trees, counts, strict=True) for _ in range(count)]
    seen = Counter(mask for tree in repeated for mask in clade_masks(tree)[6:-1])
    summary = summarize_trees(trees, counts, floor=0)

    found = {sum(1 << int(name[1:]) for name in c.taxa): c.probability for c in summary.clades}
    assert found == pytest.approx({mask: count / len(repeated) for mask, count in seen.items()})
    best = max(np.prod([found[mask] for mask in clade_masks(tree)[6:-1]]) for tree in repeated)
    assert summary.support.prod() == pytest.approx(best)
    np.testing.assert_allclose(summary.height, summarize_trees(repeated).height, atol=1e-12)
    assert np.all(summary.height[summary.tree.parent[:-1]] > summary.height[:-1])

    pairs = {
        pair
        for t in trees
        for pair in zip(clade_masks(t), clade_keys(t.n_tips, t.parent), strict=True)
    }
    assert len(pairs) == len({mask for mask, _ in pairs}) == len({key for _, key in pairs})


def test_polytomies_and_only_children():
    trees = trees_of("(((a:1,b:1):1):1,(c:1):2,d:3);", "(a:3,b:3,c:3,d:3);")
    summary = summarize_trees(trees)
    assert [(clade.taxa, clade.probability) for clade in summary.clades] == [(("a", "b"), 0.5)]
    assert summarize_trees(trees[:1]).support.tolist() == [1] * len(trees[0].parent)


def test_samples_that_cannot_be_summarized():
    (tree,) = trees_of("((a:1,b:1):1,(c:1,d:1):1);")
    with pytest.raises(InputError, match="at least one"):
        summarize_trees([])
    with pytest.raises(InputError, match="same order"):
        summarize_trees([tree, tree.with_taxa("dcba")])


def test_gaps_between_chains():
    ab, ac, bc = trees_of(
        *(f"((({x}:1,{y}:1):1,{z}:2):1,d:3);" for x, y, z in ("abc", "acb", "bca"))
    )
    agreement = CladeAgreement([[ab] * 19 + [bc], [ab, ac, ac, ac]])
    np.testing.assert_allclose(sorted(agreement.gaps), [0, 0.7, 0.75])  # abc, ab and ac
    assert agreement.split_sd == pytest.approx((0.7 + 0.75) / np.sqrt(2) / 3)


def test_a_taxon_that_wanders_is_blamed():
    def ladder(names):
        text = f"{names[0]}:1"
        for name in names[1:]:
            text = f"({text},{name}:1):1"
        return gptem.read_tree(f"{text[:-2]};").with_taxa("abcdefghx")

    early, late, swapped = map(ladder, ("abxcdefgh", "abcdefgxh", "abcdefxgh"))
    blame = CladeAgreement([[early] * 10, [late] * 6 + [swapped] * 4]).blame
    assert next(iter(blame)) == "x"
    assert blame["x"] > 0.5
    assert sum(blame.values()) == pytest.approx(1)
    assert CladeAgreement([[early] * 3, [early] * 3]).blame == {}


@pytest.mark.filterwarnings("ignore::gptem.GptemWarning")
def test_the_summary_says_how_far_the_chains_agree():
    values = {"a": [1.0, 2.1], "b": [1.4, 2.0], "c": [2.9, 3.5], "d": [3.3, 4.9], "e": [2.0, 2.9]}
    dna = {"a": "ACGTACGT", "b": "ACGTATGT", "c": "GCGTATGA", "d": "GCGTACGA", "e": "ACGTACGA"}
    result = gptem.fit(
        values, alignment=dna, chains=3, draws=30, warmup=10, seed=1, jobs=1, quiet=True
    )
    counts = [Counter(), Counter(), Counter()]
    for count, trees in zip(counts, result._on_tree._estimated_trees, strict=True):
        count.update(tuple(tree.clade(node)[:5]) for tree in trees for node in range(5, 8))
    shares = np.array([[count[clade] / 30 for count in counts] for clade in sum(counts, Counter())])
    expected = shares[shares.max(axis=1) >= 0.1].std(axis=1, ddof=1).mean()
    assert f"standard deviation of split frequencies is {expected:.3f}" in result.summary()
    assert "Most of the disagreement is about the places of" in result.summary()
    assert "No edge clearly differs between the chains" in result.summary()

    graphs = result._estimates.records[0]["graph"]
    graphs[:], result._estimates.records[1]["graph"][:] = ~np.eye(2, dtype=bool), False
    assert "different probabilities to the edges of x1 -- x2 (0.00 to 1.00)" in result.summary()
