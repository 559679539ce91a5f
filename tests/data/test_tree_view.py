"""Every sort of tree finds the same ancestors and clades by name."""

import numpy as np
import pytest
from hypothesis import given

import gptem
from gptem.likelihoods import RescaledTree
from gptem.likelihoods.measured_tree import MeasuredTree, RerootedTree
from gptem.validation import TreeProblem
from tests.support import seeds, trees


def lineage(tree, node):
    return [node, *lineage(tree, tree.parent[node])] if node >= 0 else []


def assert_finds_clades(tree, rng):
    tips = rng.choice(tree.n_tips, rng.integers(1, tree.n_tips + 1), replace=False)
    names, first = [tree.taxa[tip] for tip in tips], lineage(tree, tips[0])
    top = next(node for node in first if all(node in lineage(tree, tip) for tip in tips))
    assert isinstance(tree, gptem.TreeView)
    assert tree.common_ancestor(names) == top
    inside = [top in lineage(tree, node) for node in range(len(tree.parent))]
    assert tree.clade(names).tolist() == tree.clade(top).tolist() == inside
    depths = [tree.length[lineage(tree, node)].sum() for node in range(len(tree.parent))]
    np.testing.assert_allclose(tree.depths, depths)


@given(trees(), seeds)
def test_ancestors_and_clades(tree, seed):
    rng = np.random.default_rng(seed)
    estimated, measured = TreeProblem(7).draw_parameters(rng)["tree"], np.arange(7) % 3 > 0
    pruned = MeasuredTree.of(RerootedTree.of(estimated, measured), measured)
    assert pruned.taxa == ("t2", "t3", "t5", "t6")
    for view in (tree, RescaledTree(tree, 2 * tree.length), estimated, pruned):
        assert_finds_clades(view, rng)


@given(trees(), seeds)
def test_a_clade_keeps_its_branches_when_taxa_without_data_move_the_root(tree, seed):
    rng = np.random.default_rng(seed)
    measured = rng.permutation(tree.n_tips) < 2
    names = rng.choice(tree.taxa, 2).tolist()
    rerooted = RerootedTree.of(tree, measured)
    assert rerooted.length @ rerooted.clade(names) == pytest.approx(tree.length @ tree.clade(names))


def test_names_are_matched_as_in_tables_and_a_slip_is_pointed_out():
    tree = gptem.read_tree("((Avenor_albus:1,Avenor_niger:1):1,Belmira_minor:2);")
    assert tree.common_ancestor("avenor albus") == tree.taxa.index("Avenor_albus")
    with pytest.raises(gptem.InputError, match="Did you mean Avenor_niger"):
        tree.clade(["Avenor_albus", "Avenor_nigre"])
