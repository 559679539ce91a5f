"""Files as users bring them: each case of tests/cases, and the other ways in which it appears."""

import re
import warnings
import zipfile

import attrs
import numpy as np
import openpyxl
import pytest

import gptem
from gptem.errors import GptemNote
from tests.data.support import assert_same, distances, refused, warned
from tests.support import CASES, INPUTS

TABLE, TREE = ((CASES / name).read_text("utf-8") for name in ("base.csv", "base.nwk"))
ROWS = [line.split(",") for line in TABLE.split()]
BASE = gptem.load_dataset(CASES / "base.csv", CASES / "base.nwk")


def lines(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


def with_column(name, cells):
    return lines([*row, cell] for row, cell in zip(ROWS, [name, *cells * 20], strict=False))


def tips(pattern):
    return re.sub(r"([A-Z][a-z]+)_([a-z]+)", pattern, TREE)


@pytest.fixture
def load(write):
    """Each input is the name of a case, or the contents of a file."""

    def load(traits="base.csv", tree="base.nwk", **options):
        def path(source, name):
            return source and (write(source, name) if "\n" in source else CASES / source)

        return gptem.load_dataset(path(traits, "table"), path(tree, "tree"), **options)

    return load


LONG = [
    [row[0], name, cell]
    for row in ROWS[1:]
    for name, cell in zip(ROWS[0][1:], row[1:], strict=True)
]
MESQUITE = (
    "#NEXUS\nBEGIN TAXA; DIMENSIONS NTAX=20; END;\nBEGIN CHARACTERS; DIMENSIONS NCHAR=3;\n"
    "FORMAT DATATYPE = CONTINUOUS GAP = - MISSING = ?;\n"
    "CHARSTATELABELS 1 mass, 2 'wing', 3 clutch;\n"
    f"MATRIX\n{lines(([f'{r[0]}', r[1] + chr(10), *r[2:]] for r in ROWS[1:]), ' ')};\nEND;\n"
    f"BEGIN TREES; TREE one = {TREE}END;\n"
)
INTERLEAVED = (
    "#NEXUS\nbegin data; dimensions ntax=20 nchar=3; format datatype=continuous interleave;\n"
    f"charlabels mass wing clutch; matrix\n{lines((r[:2] for r in ROWS[1:]), ' ')}\n"
    f"{lines(([r[0], *r[2:]] for r in ROWS[1:]), ' ')}; end;\n"
)
# The table, the tree, and words of the note.
AS_BASE = {
    "07": (
        "07.csv",
        "base.nwk",
        "Order, Family and habitat. To use .* --binary habitat",
    ),
    "07, names": ("07.csv", "base.nwk", "names are taken from Binomial"),
    "08": ("08.csv", "base.nwk", "Genus and Species together"),
    "08, apart": (
        lines(
            [r[0].split("_")[-1], *r[1:], r[0].split("_")[0] + "_" * (r is ROWS[0])] for r in ROWS
        ),
        "base.nwk",
        "together",
    ),
    "09": ("base.csv", "09.nwk", "20 names .* loosely"),
    "09, families": ("base.csv", tips(r"\1_\2_QUORRIDAE_FICTIFORMES"), "20 names"),
    "09, accessions": ("base.csv", tips(r"\1_\2|AB123456.1"), "20 names"),
    "10": ("10.csv", "10.nwk", "5 names"),
    "10, authorities": (
        TABLE.replace("a,", "a (de Vis 1890),").replace("r,", "r L.,"),
        "base.nwk",
        "20 names",
    ),
    "10, a particle": (TABLE.replace("a,", "a de Vis,"), "09.nwk", "20 names"),
    "10, hybrids": (TABLE.replace("_alba", " ×alba"), TREE.replace("_alba", "_x_alba"), "5 names"),
    "11": ("11.nex", "base.nwk", "NEXUS matrix"),
    "11, with its tree": (MESQUITE, None, "holds the tree too"),
    "11, interleaved": (INTERLEAVED, "base.nwk", "NEXUS matrix"),
    "12": ("12.txt", "base.nwk", "trait1, trait2 and trait3"),
    "12, exported": (
        "# Source: a survey\n" + lines(([*r, ""] for r in ROWS[1:]), "\t"),
        "base.nwk",
        "trait3",
    ),
    "14": ("base.csv", "14.tre", "SIMMAP"),
    "14, PAML": ("base.csv", " 20  1\n\n" + TREE, "PAML"),
    "16": ("16.csv", "base.nwk", "trait names the trait, and value holds it"),
    "16, other headings": (
        lines([["sp", "what", "x", "unit"], *([*r, "g"] for r in LONG)]),
        "base.nwk",
        "Left out: unit",
    ),
    "16, with counts": (
        lines([["species", "variable", "value", "n"], *([*r, "3"] for r in LONG)]),
        "base.nwk",
        "Left out: n",
    ),
    "16, transposed": ("16_wide.csv", "base.nwk", "a column for each taxon"),
    "16, with remarks": (
        lines(zip(*ROWS[::-1], ["note", "a", "b", "c"], strict=True)),
        "base.nwk",
        "a column for each",
    ),
    "17": ("17.tsv", "base.nwk", "left out as text: refs"),
    "17, short lists": (with_column("Source", ['"451,749"', "77"]), "base.nwk", "text: Source"),
    "18": ("base.csv", "18.xml", "NeXML"),
    "18, phyloXML": ("base.csv", "18_phylo.xml", "phyloXML"),
}


@pytest.mark.parametrize("case", AS_BASE)
def test_as_base_with_a_note(case, load):
    traits, tree, words = AS_BASE[case]
    with pytest.warns(GptemNote) as caught:
        found = load(traits, tree)
    assert list(found.notes) == [str(warning.message) for warning in caught]
    assert re.search(words, "\n".join(found.notes))
    assert found.traits in (BASE.traits, ("trait1", "trait2", "trait3"))
    order = np.argsort([taxon.replace("_x_", "_").replace(" ", "_") for taxon in found.taxa])
    np.testing.assert_array_equal(found.values[order], BASE.values)
    np.testing.assert_allclose(
        distances(found.trees[0])[np.ix_(order, order)], distances(BASE.trees[0])
    )
    assert gptem.Dataset.from_arrays(found.to_arrays()).notes == found.notes


SUMS = lines([[*ROWS[0], "total"], *([*r, f"{sum(map(float, r[1:])):.1f}"] for r in ROWS[1:])])


@pytest.mark.parametrize(
    ("traits", "words"),
    [
        ("03.csv", "--binary nocturnal"),
        ("03.csv", "--ordinal diet_code, or --nominal"),
        ("04.csv", "ID seems to number the rows"),
        *(
            (with_column(name, ["0.1", "0.3", "0.25"]), f"{name}: .*--standard-errors")
            for name in ("mass_se", "wing.SD", "var_clutch")
        ),
        *(
            (with_column(name, ["3", "12", "7"]), f"{name}: .*--standard-errors")
            for name in ("n", "N_mass")
        ),
        ("05.csv", "pct_insects, pct_fruit and pct_seeds are collinear"),
        (SUMS, "mass, wing, clutch and total are collinear"),
        ("24.xlsx", "B3:B4 are merged"),
    ],
    ids=lambda value: value[:12],
)
def test_columns_that_mislead_are_used_with_a_warning(traits, words, load):
    with warnings.catch_warnings(record=True, action="always") as caught:
        dataset = load(traits)
    assert any(re.search(words, str(w.message)) for w in caught if w.category is gptem.GptemWarning)
    assert len(dataset.traits) >= 3
    assert not dataset.discrete


def test_rounded_traits_that_are_only_correlated_get_no_warning(rng):
    for _ in range(50):
        values = (10 + 3 * rng.standard_normal((20, 1)) + 0.3 * rng.standard_normal((20, 5))).round(
            1
        )
        gptem.load_dataset(values, BASE.trees, taxa=BASE.taxa)


def test_a_count_of_something_else_is_a_trait(load):
    load(with_column("n_eggs", list("139482576")))


@pytest.mark.parametrize(
    ("traits", "tree", "words"),
    [
        ("23.xlsx", "base.nwk", ["B3=AVERAGE", "Quorra_minor", "not calculated"]),
        ("base.csv", "15.nwk", ["no branch lengths", "--branch-lengths"]),
        ("base.csv", re.sub(r"([a-z]):[0-9.]+", r"\1", TREE), ["Quorra_alba", "--branch-lengths"]),
        (TABLE.replace("9.17", "small"), "base.nwk", ["line 3", "column mass", "small"]),
        (
            with_column("eggs", ["1.5", "2.5", "ND", "ND", "ND"]),
            "base.nwk",
            ["line 4", "ND", "--missing"],
        ),
        (
            lines([["sp", "trait", "value"], *LONG]).replace("mass", "Mass", 2),
            "base.nwk",
            ["Mass and mass"],
        ),
        (TABLE.replace("_", "_sp_"), "base.nwk", ["shares no name", "--synonyms"]),
    ],
    ids=range(7),
)
def test_refused(traits, tree, words, load):
    with refused(*words) as caught:
        load(traits, tree)
    assert "--taxon-column" not in str(caught.value)


@pytest.mark.parametrize("name", ["base.aln", "base.sto"])
def test_clustal_and_stockholm(name, load, write):
    assert_same(load(alignment=CASES / name), load(alignment=CASES / "base.fasta"))
    with refused("input.txt"):
        load(alignment=write((CASES / name).read_text("utf-8")[:-120]))


def test_a_formula_whose_result_is_0_is_read(tmp_path, load):
    """Unless the workbook says that it has yet to be calculated."""
    with (
        zipfile.ZipFile(CASES / "23.xlsx") as old,
        zipfile.ZipFile(tmp_path / "x.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert 0 in gptem.read_traits(tmp_path / "x.xlsx").values


def test_a_merged_title_is_no_concern(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Birds"], *ROWS]:
        book.active.append(row)
    book.active.merge_cells("A1:D1")
    book.save(tmp_path / "x.xlsx")
    with warned("text above is left out"):
        gptem.read_traits(tmp_path / "x.xlsx")


@pytest.mark.usefixtures("quiet")
class TestSeveralTrees:
    def test_alternative_datings(self, load):
        with pytest.warns(gptem.GptemWarning, match="posterior sample.*--pick-tree best_dates"):
            assert len(load(tree="06.nex").trees) == 3
        for name in ("best_dates", 1, "1", 1.0):
            assert_same(load(tree="06.nex", pick_tree=name), BASE)
        assert load(tree="06.nex", pick_tree="lower_dates").trees[0].mean_depth == pytest.approx(8)
        with refused("from 1 to 3", "upper_dates"):
            load(tree="06.nex", pick_tree=4)

    def test_a_trace_of_revbayes_starts_at_state_0(self, load):
        with pytest.warns(gptem.GptemWarning, match="STATE_0.*--burn-in"):
            whole = load(tree="13.trees")
        assert len(whole.trees) == 3
        assert_same(load(tree="13.trees", burn_in=0), whole)
        assert_same(load(tree="13.trees", burn_in=0.34), attrs.evolve(whole, trees=whole.trees[1:]))
        with refused("0.1 for 10%"):
            load(tree="13.trees", burn_in=10)

    def test_each_file_loses_its_own_burn_in(self):
        assert len(gptem.read_trees([CASES / "13.trees"] * 2, burn_in=0.7)) == 2

    def test_lengths_are_made_up_on_request(self, load):
        assert set(load(tree="15.nwk", branch_lengths="equal").trees[0].length[:-1]) == {1}
        (tree,) = gptem.read_trees("(((a,b),c),(d,e));", branch_lengths="grafen")
        expected = gptem.read_tree("(((a:.25,b:.25):.25,c:.5):.5,(d:.25,e:.25):.75);")
        np.testing.assert_array_equal(distances(tree), distances(expected))


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("name", ["traits_row_numbers.csv", "traits_text_column.csv"])
def test_row_numbers_and_a_column_of_words(name):
    assert_same(
        *(gptem.load_dataset(INPUTS / x, INPUTS / "clean.nwk") for x in (name, "clean.csv"))
    )


def matches(dataset):
    return {name or taxon: rest for name, taxon, *rest in dataset.name_matches}


@pytest.mark.usefixtures("quiet")
class TestNames:
    def test_a_subspecies_is_only_suggested(self, load):
        for traits, tree, name, guess in [
            (
                "base.csv",
                TREE.replace("Quorra_alba", "Quorra_alba_borealis"),
                "Quorra_alba",
                "Quorra_alba_borealis",
            ),
            (
                TABLE.replace("Quorra_alba", "Quorra alba subsp. nana"),
                "base.nwk",
                "Quorra alba subsp. nana",
                "Quorra_alba",
            ),
        ]:
            dataset = load(traits, tree)
            assert len(dataset.values) == 19
            assert matches(dataset)[name] == ["not in the tree", guess]

    def test_a_tree_of_subspecies_gets_a_warning(self, load):
        with pytest.warns(gptem.GptemWarning, match="may be subspecies"):
            assert len(load(tree=tips(r"\1_\2_\2")).values) == 20

    @pytest.mark.parametrize(
        ("row", "first", "second"),
        [
            ("Quorra_alba", "Quorra_alba_1", "Quorra_alba_2"),
            ("Quorra_alba_K12", "Quorra_alba_O157", "Quorra_minor"),
            ("Quorra", "Quorra_alba", "Other_minor"),
        ],
    )
    def test_what_is_ambiguous_stays_unmatched(self, load, row, first, second):
        tree = TREE.replace("Quorra_alba", first).replace("Quorra_minor", second)
        dataset = load(TABLE.replace("Quorra_alba", row), tree, ignore_unmatched=True)
        assert matches(dataset)[row][0] == "not in the tree"

    def test_synonyms(self, load, write):
        table = TABLE.replace("Quorra_alba", "Olda nomen").replace("Zefira_vaga", "Zefira_vega")
        with refused("Zefira_vega", "--synonyms"):
            load(table)
        pairs = {"Olda_nomen": "Quorra alba", "Zefira_vega": "Zefira_vaga"}
        file = write("table\ttree\n" + lines(pairs.items(), "\t") + "Unused\tName\n")
        for synonyms in (pairs, file):
            dataset = load(table, synonyms=synonyms)
            assert_same(dataset, BASE)
            assert dataset.name_matches[0] == ("Olda nomen", "Quorra_alba", "synonym", "")
        with pytest.warns(gptem.GptemWarning, match="--synonyms matched no name"):
            load(
                table,
                synonyms={b: a for a, b in pairs.items() if a[0] == "O"},
                ignore_unmatched=True,
            )
        with refused("line 2", "already has another name"):
            load(table, synonyms=write("a b,c d\na_b,e f\n"))
        with refused("more than one row for Quorra_minor"):
            load(synonyms={"Quorra_alba": "Quorra_minor"})

    def test_a_column_that_matches_nothing_is_not_kept(self, load):
        with refused("no name in Family", "column 3"):
            load("07.csv", taxon_column="Family")
        assert_same(load("08.csv", taxon_column="Genus,Species"), BASE)
