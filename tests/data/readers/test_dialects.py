"""The dialects of other programs: case 45 of tests/cases, and the like."""

import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gptem
from gptem.errors import GptemNote
from tests.data.support import refused
from tests.support import CASES

FOLDER = CASES / "45"


@pytest.fixture(autouse=True)
def _notes_are_expected(_no_unexpected_warnings):
    warnings.simplefilter("ignore", GptemNote)


def text_of(name):
    return (FOLDER / name).read_text("utf-8")


def test_mesquite_items(write):
    plain, bracketed = text_of("mesquite.nex"), text_of("bracketed.nex")
    expected = np.loadtxt(plain.splitlines()[3:27], usecols=(1, 2, 3))
    averages = plain.replace("( )", "( average )"), plain.replace("( )", "average")
    for text in (plain, bracketed, bracketed.replace(" )", ")"), *averages):
        np.testing.assert_array_equal(gptem.read_traits(write(text)).values, expected)
    with refused("several items"):
        gptem.read_traits(write(plain.replace("( )", "( min max )")))
    with refused("line 4", "Genusa_spa"):
        gptem.read_traits(write(bracketed.replace("11.83 ", "11.83 12")))


@pytest.mark.parametrize("mark", ["NA", "#N/A"])
def test_a_missing_synonym_is_none(mark, write):
    table = text_of("mesquite.nex").replace("Genusa_spa", "Oldname_x")
    synonyms = write(text_of("synonyms.csv").replace("NA", mark), "synonyms")
    dataset = gptem.load_dataset(write(table), FOLDER / "tree.nwk", synonyms=synonyms)
    assert len(dataset.values) == 24


def test_each_replicate_loses_its_burn_in(write):
    header, *rows = text_of("two_runs.trees").splitlines()
    mixed = [row for pair in zip(rows[:10], rows[10:], strict=True) for row in pair]
    trees = "".join(f"tree STATE_{k % 10} = {row.split()[-1]}\n" for k, row in enumerate(rows))
    for source in (
        FOLDER / "two_runs.trees",
        FOLDER / "version_header.trees",
        write("\n".join([header, *mixed, ""]), "mixed"),
        write(f"#NEXUS\nbegin trees;\n{trees}end;", "joined"),
    ):
        with pytest.warns(GptemNote) as notes:
            depths = [tree.mean_depth for tree in gptem.read_trees(source, burn_in=0.3)]
        assert sorted(depths) == sorted([*range(5, 12)] * 2)
        assert "6 trees of 20 left out as burn-in, from each of its 2 runs" in str(
            notes[-1].message
        )


def test_an_error_in_a_trace_counts_the_lines_above_its_header(write):
    with refused("line 5 has no tree"):
        gptem.read_trees(write(re.sub(r"(?m)^1\t.*", "1\t0", text_of("version_header.trees"))))


@pytest.mark.parametrize(
    "change",
    [
        ("", ""),
        ("#1", "$2"),
        ("a #1: 0.1", "a: 0.1 '#1'"),
        ("a #1", "a#1"),
        (";", ";\n\n// end of file\nDon't use [this (a, b, c); one."),
    ],
)
def test_paml_labels_and_remarks(change, write):
    tree = gptem.read_tree(write(text_of("paml_labels.trees").replace(*change)))
    assert (tree.taxa, tree.total_length) == (("a", "b", "c"), pytest.approx(0.7))


def test_mcmctree_is_rooted_but_a_phyloxml_tree_may_not_be(write):
    assert gptem.read_tree(FOLDER / "mcmctree.tre").is_ultrametric
    coded = (
        text_of("unrooted.phyloxml")
        .replace("<name>a</name>", "")
        .replace("</branch_length>", "</branch_length><taxonomy><code>HUMAN</code></taxonomy>", 1)
    )
    for source, first in ((FOLDER / "unrooted.phyloxml", "a"), (write(coded), "HUMAN")):
        with pytest.warns(gptem.GptemWarning, match="marked as unrooted"):
            assert gptem.read_tree(source).taxa == (first, "b", "c")


def test_a_gap_in_a_set_of_bases_allows_any():
    expected = gptem.read_alignment({"a": "ACNT", "b": "ACRT"})
    np.testing.assert_array_equal(
        gptem.read_alignment(FOLDER / "gap_in_set.nex").states, expected.states
    )


def test_nexus_blocks_without_the_first_line(write):
    assert gptem.read_tree(CASES / "36.tre").n_tips == 12
    for name, read in (
        ("mesquite.nex", gptem.read_traits),
        ("gap_in_set.nex", gptem.read_alignment),
    ):
        assert (
            read(write(text_of(name).replace("#NEXUS", "[cut]"))).taxa == read(FOLDER / name).taxa
        )


def test_a_workbook_with_formatted_cells_far_away(tmp_path):
    book = openpyxl.Workbook()
    for row in [["taxon", "x", "y"], ["a", 1, 2], ["b", 3, 5]]:
        book.active.append(row)
    for cell in ("XFD1", "A20000"):
        book.active[cell].number_format = "0.00"
    book.save(tmp_path / "x.xlsx")
    assert gptem.read_traits(tmp_path / "x.xlsx").values.tolist() == [[1, 2], [3, 5]]


def test_the_empty_columns_of_trailing_commas_are_left_out():
    frame = pd.read_csv(CASES / "base.csv")
    padded = frame.assign(X=pd.Categorical([None] * 20), **{"Unnamed: 5": np.nan})
    with pytest.warns(GptemNote, match="left out as empty: X and Unnamed: 5"):
        assert gptem.read_traits(padded).traits == ("mass", "wing", "clutch")


def test_a_state_called_none_is_suggested():
    with pytest.warns(GptemNote, match="--binary spawning,care"):
        gptem.read_traits(CASES / "34.csv")
