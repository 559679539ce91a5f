import csv

import dendropy
import numpy as np
from hypothesis import given

from gptem.data import (
    NEXUS_TREES_END,
    nexus_tree_line,
    nexus_trees_header,
    read_traits,
    read_tree,
    write_table,
)
from tests.data.support import AWKWARD_NAMES, trees, warned


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    path = tmp_path / "out.csv"
    write_table(
        path, ["@a", "b", "c"], [["-x", np.float64(-0.1), np.nan], ["\tö", np.int64(3), None]]
    )
    with path.open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [["'@a", "b", "c"], ["'-x", "-0.1", ""], ["'\tö", "3", ""]]


def test_table_round_trip(tmp_path, rng):
    values = rng.normal(size=(len(AWKWARD_NAMES), 2))
    rows = [(name, *row) for name, row in zip(AWKWARD_NAMES, values, strict=True)]
    write_table(tmp_path / "out.csv", ["taxon", "=1+1", "Größe"], rows)
    table = read_traits(tmp_path / "out.csv")
    assert (table.taxa, table.traits) == (AWKWARD_NAMES, ("=1+1", "Größe"))
    np.testing.assert_array_equal(table.values, values)


@given(trees(AWKWARD_NAMES))
def test_nexus_round_trip(tree):
    line = nexus_tree_line("STATE_0", tree, {0: {"rate": 2.0}})
    with warned("TreeAnnotator", "[d]"):
        text = nexus_trees_header(tree.taxa) + line + NEXUS_TREES_END
    assert read_tree(text).with_taxa(tree.taxa).to_newick() == tree.to_newick()
    tip = dendropy.Tree.get(data=text, schema="nexus").find_node_with_taxon_label(tree.taxa[0])
    assert (tip.edge.length, tip.annotations.get_value("rate")) == (tree.length[0], "2.0")
