"""Columns of states, as words, codes and the types of a data frame."""

import numpy as np
import pandas as pd
import pytest

import gptem
from gptem.cli import main
from tests.support import INPUTS

TREE = INPUTS / "clean.nwk"
CLEAN = gptem.read_traits(INPUTS / "clean.csv")


@pytest.fixture
def table(tmp_path):
    def write(cells, extra_rows=""):
        cells = cells.split("|") * 8
        rows = (
            f"{t},{v[0]},{cell}\n"
            for t, v, cell in zip(CLEAN.taxa, CLEAN.values, cells, strict=False)
        )
        (tmp_path / "t.csv").write_text("taxon,mass,s\n" + "".join(rows) + extra_rows, "utf-8")
        return tmp_path / "t.csv"

    return write


def states_and_cells(source, **options):
    dataset = gptem.load_dataset(source, TREE, **options)
    (trait,) = dataset.discrete
    by_taxon = dict(zip(dataset.taxa, dataset.values[:, 1], strict=True))
    codes = [by_taxon[taxon] for taxon in CLEAN.taxa]
    return trait.states, ["" if np.isnan(code) else trait.states[int(code)] for code in codes]


@pytest.mark.parametrize(
    "states",
    [
        "0|1",
        "2|10",
        "-1|1",
        "no|yes",
        "FALSE|TRUE",
        "absent|present",
        "low|high",
        "-|+",
        "none|care",
        "day|night",
        "small|large",
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_which_state_is_high(table, states, order):
    cells = states.split("|")[::order]
    assert states_and_cells(table("|".join(cells)), binary="s") == (
        tuple(states.split("|")),
        cells * 4,
    )


def test_spellings_of_a_number_are_one_state(table):
    assert states_and_cells(table("1|1.0|0|NA"), binary="s") == (
        ("0", "1"),
        ["1", "1", "0", ""] * 2,
    )


def test_ordinal_codes_go_by_value_and_words_by_the_list(table):
    assert states_and_cells(table("10|9|0.5"), ordinal="s")[0] == ("0.5", "9", "10")
    order = ("none", "low", "mid", "high")
    for option in ({"s": order}, "s=none,low,mid,high"):
        found = states_and_cells(table("High|none|low|?"), ordinal=option)
        assert found == (order, ["high", "none", "low", ""] * 2)


def test_the_baseline_is_the_commonest_state_among_the_taxa_analysed(table):
    strays = "".join(f"Stray_{k},1,fruit\n" for k in "abcdef") + "Stray_g,1,fish\n"
    with pytest.warns(gptem.GptemWarning, match="left out 7 taxa"):
        analysis = gptem.Analysis(table("meat|grass|fruit|grass", strays), TREE, nominal="s")
    assert analysis.data.traits == ("mass", "s:fruit", "s:meat")


def test_none_is_a_state_among_words_only(table):
    assert "none" in states_and_cells(table("none|male|both"), nominal="s")[0]
    assert states_and_cells(table("none|male|both"), nominal="s", missing="none")[0] == (
        "male",
        "both",
    )
    assert states_and_cells(table("None|0|1"), binary="s")[0] == ("0", "1")


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ("yes|NA", {"binary": "s"}, r"only one state of s \(yes\)"),
        ("NA", {"nominal": "s"}, "has no s for"),
        ("a|b|a|b|a|b|a|c&d", {"binary": "s"}, r'line 9 .*column s: "c&d" is a third state'),
        ("lo|hi|mid", {"ordinal": "s=lo,hi"}, r'line 4 .*column s: "mid" is not in the order'),
        ("lo|hi|mid", {"ordinal": "s"}, "--ordinal s=hi,lo,mid"),
        ("lo|hi", {"ordinal": "s=lo,hi,lo"}, "each state once"),
        ("Yes|no|yes", {"binary": "s"}, "Yes and yes of s differ only in case"),
        ("sea bird|seabird|owl", {"nominal": "s"}, "sea bird and seabird of s differ only"),
        ("0|1", {"binary": "s", "nominal": "s"}, "--nominal names s, which already is binary"),
        ("0|1", {"binary": "s", "covariates": "s"}, "already is a covariate"),
        ("0|1", {"binary": "taxon"}, "already names the taxa"),
        ("0|1", {"binary": "z"}, "--binary names z, but"),
        ("1|2", {"binary": "s", "log": "s"}, "states of s have no logarithms"),
    ],
)
def test_bad_states_are_refused_by_their_column(table, cells, options, message):
    with pytest.raises(gptem.InputError, match=message):
        gptem.load_dataset(table(cells), TREE, **options)


def test_a_state_that_looks_like_a_missing_value_is_pointed_out(table):
    with pytest.warns(gptem.GptemWarning, match="-999 in s looks like .* --missing -999"):
        gptem.load_dataset(table("0|1|2|-999"), TREE, ordinal="s")
    assert states_and_cells(table("0|1|2|-999"), ordinal="s", missing=-999)[0] == ("0", "1", "2")


def test_rows_of_a_taxon_are_averaged_only_if_they_agree(table):
    first = CLEAN.taxa[0]
    options = {"binary": "s", "repeats": "average"}
    assert states_and_cells(table("a|b", f"{first},3,a\n"), **options)[1][0] == "a"
    with pytest.raises(gptem.InputError, match=f"rows of {first} have different states of s"):
        gptem.load_dataset(table("a|b", f"{first},3,b\n"), TREE, **options)


@pytest.mark.parametrize(
    ("column", "kind", "states"),
    [
        ([True, False] * 4, "binary", ("False", "True")),
        (pd.array([True, False, None, True] * 2, "boolean"), "binary", ("False", "True")),
        (pd.Categorical(["yes", "no"] * 4, ["yes", "no", "unused"]), "binary", ("no", "yes")),
        (pd.Categorical([3, 1, 3, 2] * 2), "nominal", ("3", "1", "2")),
        (pd.Categorical(list("sml") * 2 + ["s", None], list("sml"), True), "ordinal", tuple("sml")),
    ],
)
def test_the_types_of_a_data_frame(column, kind, states):
    frame = pd.DataFrame({"mass": CLEAN.values[:, 0], "s": column}, index=CLEAN.taxa)
    dataset = gptem.load_dataset(frame, TREE)
    assert [(trait.kind, trait.states) for trait in dataset.discrete] == [(kind, states)]
    assert states_and_cells(frame)[1] == ["" if pd.isna(x) else str(x) for x in column]
    assert gptem.Dataset.from_arrays(dataset.to_arrays()).discrete == dataset.discrete
    assert gptem.load_dataset(gptem.read_traits(frame), TREE).discrete == dataset.discrete


def test_check_says_which_state_is_high(table, capsys):
    arguments = ["check", table("lo|hi|mid"), "--tree", TREE, "--ordinal", "s=lo,mid,hi"]
    assert main(list(map(str, arguments))) == 0
    assert "ordinal; from low to high, lo < mid < hi" in capsys.readouterr().out
