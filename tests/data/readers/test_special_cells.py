"""Bounds, floors, counts, proportions and uncertain states, as tables hold them."""

import io
import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import gptem
from gptem.data.details import codes_in
from gptem.errors import GptemNote
from gptem.likelihoods import BrownianLikelihood
from tests.data.support import refused, warned
from tests.support import CASES

TREE = "(((a:1,b:1):1,(c:1,d:1):1):1,((e:1,f:1):1,(g:1,h:1):1):1);"
X = [0.31, 1.7, -0.42, 2.9, 0.83, -1.6, 1.1, 0.05]
INF = math.inf


def read(path, tree=TREE, **options):
    """The data set keeps its notes."""
    with warnings.catch_warnings(action="ignore", category=GptemNote):
        return gptem.load_dataset(path, tree, **options)


@pytest.fixture
def load(write):
    """Read a table of x and these columns, whose cells are parted by blanks and filled up."""

    def load(taxa="abcdefgh", separator=",", options=None, **columns):
        cells = [[*column.split(), *["NA"] * len(taxa)] for column in columns.values()]
        x = [str(value).replace(".", "," if separator == ";" else ".") for value in X * 2]
        rows = [("taxon", "x", *columns), *zip(taxa, x, *cells, strict=False)]
        text = "".join(separator.join(row).replace("_", " ") + "\n" for row in rows)
        return read(write(text, "table.csv"), **options or {})

    return load


def ends(dataset):
    (bounds,) = dataset.details
    return [pair for pair in zip(bounds["low"], bounds["high"], strict=True) if pair[0] == pair[0]]


def test_each_way_to_write_a_bound(load):
    data = load(y="<0.7 ≤_2 >=-1e2 ≥3 1.5..2.5 -2..-1 4..4 '-3_.._+1")
    assert ends(data) == [
        (-INF, 0.7),
        (-INF, 2),
        (-100, INF),
        (3, INF),
        (1.5, 2.5),
        (-2, -1),
        (4, 4),
        (-3, 1),
    ]
    assert data.values[:, 1].tolist() == [0.7, 2, -100, 3, 2, -1.5, 4, -1]
    assert "7 cells with bounds" in data.describe()
    assert ends(load(separator=";", y="<0,5 1,5..2 3")) == [(-INF, 0.5), (1.5, 2), (3, 3)]


def test_logarithms_apply_to_bounds(load):
    data = load(y="<1 >4 0..2 1..4 8 >0", options={"log": "y"})
    np.testing.assert_allclose(np.exp(ends(data)), [(0, 1), (4, INF), (0, 2), (1, 4), (8, 8)])
    np.testing.assert_allclose(np.exp(data.values[:5, 1]), [1, 4, 2, 2, 8])


def test_a_floor_and_a_ceiling_are_the_extreme_values(load):
    data = load(y="0 0 2 5 5 0..1 3.5", options={"floor": "y", "ceiling": "Y"})
    assert ends(data) == [(-INF, 0), (-INF, 0), (2, 2), (5, INF), (5, INF), (-INF, 1), (3.5, 3.5)]
    assert (
        "1 cell with bounds, 2 cells at the floor of 0, 2 cells at the ceiling of 5"
        in data.describe()
    )


def test_a_bound_that_leaves_the_limit_out_is_kept(load):
    data = load(y="0 >0 2 <5 5", options={"floor": "y", "ceiling": "y"})
    assert ends(data) == [(-INF, 0), (0, INF), (2, 2), (-INF, 5), (5, INF)]


def test_missing_may_mean_absent_so_it_stays_a_state(load):
    with warned("missing in y", "--missing missing"):
        assert len(load(y="small large missing", options={"nominal": "y"}).discrete[0].states) == 3


def test_with_logarithms_a_zero_is_below_the_smallest_positive_value(load):
    data = load(y="0 0 2 8", options={"floor": "y", "log": "y"})
    np.testing.assert_allclose(np.exp(ends(data)), [(0, 2), (0, 2), (2, 2), (8, 8)])
    assert "2 cells at the floor of 2" in data.describe()


def test_an_exposure_is_no_trait_and_may_be_shared_or_constant(load):
    options = {"counts": {"y": "n", "w": None}, "proportion": "z=n"}
    data = load(y="0 3 12 NA 7", z="1 0 20 4", w="9 40 2", n="20 20 20 20 20", options=options)
    assert data.traits == ("x", "y", "z", "w")
    found = {each.trait: (each.kind, each.source, each["size"][0]) for each in data.details}
    assert found == {"y": ("count", "n", 20), "w": ("count", "", 1), "z": ("proportion", "n", 20)}


def test_a_zero_without_an_exposure_is_a_gap(load):
    with warned("y is 0 where n is missing, for b", "counts as missing"):
        data = load(y="1 0 5 0", n="2 NA 3 4", options={"counts": "y=n"})
    np.testing.assert_array_equal(data.values[:4, 1], [1, np.nan, 5, 0])


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"y": "1 3..2 4"}, {}, ["line 3 (b), column y", '"3..2" is empty']),
        ({"y": "1 3-5 4"}, {}, ["line 3 (b)", "write 3..5"]),
        ({"y": "1 1...5 4"}, {}, ["line 3 (b)", "not a number"]),
        ({"y": "1 <1,5 4"}, {}, ["line 3"]),
        ({"y": "1 >1e200 4"}, {}, ["line 3 (b)", "too large"]),
        ({"y": "<1 <2 <1"}, {}, ["every cell of y is only an upper bound", "<1.0 for a"]),
        ({"y": ">1 >2 >1"}, {}, ["every cell of y is only a lower bound"]),
        ({"y": "2 <0 1"}, {"log": "y"}, ["y of b is <0.0", "no logarithm"]),
        ({"y": "2 0 1"}, {"log": "y"}, ["y of b is 0", "--floor"]),
        ({"y": "2 0 1"}, {"floor": "yy"}, ["--floor names yy"]),
        ({"y": "2 0 1"}, {"floor": "y", "counts": "y"}, ["--floor is for measurements"]),
        ({"y": "2 -1 1"}, {"counts": "y"}, ["line 3 (b), column y", "negative"]),
        ({"y": "2 0.5 1"}, {"counts": "y"}, ["line 3 (b), column y", "not a whole number"]),
        ({"y": "2 >9 1"}, {"counts": "y"}, ["line 3 (b), column y", "is a range"]),
        ({"y": "2 5 1"}, {"counts": "y", "log": "y"}, ["logarithms itself"]),
        ({"y": "2 5 1"}, {"counts": "y", "ordinal": "y"}, ["as a count and as a discrete trait"]),
        ({"y": "2 5 1"}, {"proportion": "y"}, ["--proportion y=trials"]),
        ({"y": "2 5 1", "n": "3 NA 2"}, {"counts": "y=n"}, ["line 3 (b), column n", "missing"]),
        ({"y": "2 0 1", "n": "3 0 2"}, {"counts": "y=n"}, ["line 3 (b), column n", "above 0"]),
        (
            {"y": "2 5 1", "n": "3 4 2"},
            {"proportion": "y=n"},
            ["line 3 (b), column y", "more than its n"],
        ),
        ({"y": "2 1 1", "n": "3 4.5 2"}, {"proportion": "y=n"}, ["line 3 (b), column n", "whole"]),
        ({"y": "2 1 1", "n": "3 4 2"}, {"counts": ["y=n", "n"]}, ["name n", "another use"]),
        ({"y": "a b a&q"}, {"ordinal": {"y": "a,b"}}, ["line 4 (c)", "not in the order"]),
        ({"y": "a b {a_q}"}, {"binary": "y"}, ["line 4 (c)", '"q" is a third state']),
        ({"y": "a&b b&a c d"}, {"nominal": "y"}, ["a&b and b&a", "in order"]),
    ],
)
def test_bad_cells_are_refused_by_name(load, columns, options, words):
    with refused(*words), warnings.catch_warnings(action="ignore", category=gptem.GptemWarning):
        load(**columns, options=options)


def test_a_trait_with_special_cells_cannot_have_standard_errors(load):
    errors = {"a": {"y": 0.1}}
    with refused("y (1 cell with bounds) cannot have --standard-errors"):
        load(y="1 <2 3", options={"standard_errors": errors})


@pytest.mark.parametrize("cell", ["a&c", "c&a", "c/a", "A_/_C", "(a_c)", "{ca}", "{c;a}", "{a&c}"])
def test_each_way_to_write_an_uncertain_state(load, cell):
    cells = f"a b c a {cell.replace(';', ',')} a/b/c unknown"
    data = load(separator="\t", y=cells, options={"nominal": "y"})
    assert "the state is uncertain" in data.notes[0]
    assert data.discrete[0].states == ("a", "b", "c")
    assert list(map(codes_in, data.details[0]["possible"])) == [[], [], [], [], [0, 2], [], [], []]
    assert np.isnan(data.values[5:, 1]).all()


def test_a_code_that_is_only_ever_uncertain_is_still_a_state(load):
    data = load(y="1 3 1/2 (34) 3.0", options={"ordinal": "y"})
    assert data.discrete[0].states == ("1", "2", "3", "4")
    assert list(map(codes_in, data.details[0]["possible"][2:4])) == [[0, 1], [2, 3]]


def test_names_that_only_look_like_sets_stay_states(load):
    assert load(y="sun_&_wind rain", options={"binary": "y"}).details == ()
    assert load(y="a a/b b", options={"ordinal": {"y": "a,a/b,b"}}).details == ()
    with warned("unknown in y", "--missing unknown"):
        assert len(load(y="known unknown", options={"binary": "y"}).discrete[0].states) == 2
    with warned('"a/q" in y is taken for a state of its own', "{a&q}"):
        assert len(load(y="a b a/q", options={"nominal": "y"}).discrete[0].states) == 3


def test_a_nexus_matrix_of_states_with_labels_and_sets(write):
    text = (
        "#NEXUS\nbegin data; dimensions ntax=8 nchar=2;\n"
        'format datatype=standard symbols="0 1 2" missing=? gap=-;\n'
        "charstatelabels 1 horn / absent present, 2 'main food' / leaves 'ripe fruit' insects;\n"
        "matrix\na 00\nb 1 1\nc 0(0 2)\nd ?2\ne 1{12}\nf (01)\n0\ng 1-\nh 00\n;\nend;\n"
    )
    data = read(write(text))
    horn, food = data.discrete
    assert (horn.kind, horn.states) == ("binary", ("absent", "present"))
    assert (food.name, food.states) == ("main food", ("leaves", "insects", "ripe fruit"))
    np.testing.assert_array_equal(data.values[:, 0], [0, 1, 0, np.nan, 1, np.nan, 1, 0])
    assert [codes_in(x) for x in data.details[0]["possible"] if x] == [[0, 1], [1, 2]]
    with refused("line 8", "c must have 2 characters"):
        read(write(text.replace("(0 2)", "(0 2")))
    assert len(read(CASES / "35.nex", CASES / "35.nwk").discrete) == 3


def test_averaging_repeats_keeps_what_each_kind_of_cell_says(load):
    options = {"repeats": "average", "counts": "w", "proportion": "z=n", "nominal": "s"}
    columns = {"y": "<1 3 2..4 6 5", "w": "1 4 NA 2 9", "z": "1 2 0 NA 7", "n": "5 6 7 8 9"}
    with pytest.warns(gptem.GptemWarning, match="no row for"):
        data = load("aabbcde", options=options, s="p&q q&r p&r NA p q r", **columns)
    details = {each.trait: each for each in data.details}
    assert (details["y"]["low"][:2].tolist(), details["y"]["high"][:2].tolist()) == (
        [-INF, 4],
        [2, 5],
    )
    assert dict(zip(data.traits, data.values[:2].T.tolist(), strict=True)) | {"x": 0} == {
        "x": 0,
        "s": [1, 0],
        "y": [2, 4.5],
        "w": [5, 2],
        "z": [3, 0],
    }
    assert (details["w"]["size"][:2].tolist(), details["z"]["size"][:2].tolist()) == (
        [2, 1],
        [11, 7],
    )
    assert list(map(codes_in, details["s"]["possible"][:2])) == [[], [0, 2]]


def test_details_survive_storing_and_pickling(load):
    options = {"floor": "y", "log": "y", "counts": "w=n", "nominal": "s"}
    data = load(y="0 2 >3 4", w="1 8 30", n="2 5 3", s="p q r p/r", options=options)
    np.savez(file := io.BytesIO(), **data.to_arrays())
    file.seek(0)
    for copy in (gptem.Dataset.from_arrays(np.load(file)), pickle.loads(pickle.dumps(data))):
        assert copy.describe() == data.describe()
        for new, old in zip(copy.details, data.details, strict=True):
            np.testing.assert_equal(dict(new.columns), dict(old.columns))


def test_what_needs_plain_numbers_does_not_take_stand_ins(load):
    data = load(y="1 <2 3 4 5 6 7 9")
    with refused("plain numbers", "y has 1 cell with bounds"):
        BrownianLikelihood(data, gptem.Constant(np.eye(2)), data.trees[0])
    with refused("line 3 (b)", "is a range"):
        load(y="1.5 2.2 3 4 5 6 7 9", z="1 <2 3 4 5 6 7 9", options={"covariates": "z"})


def test_a_power_is_taken_after_logarithms_and_centring(load):
    masses = np.array([1, 2, 4, 8, 3, 9, 27, 5])
    options = {"covariates": ["m", "m^2"], "log": "m"}
    found = load(y="1.5 2.2 3 4 5 6 7 9", m=" ".join(map(str, masses)), options=options).covariates
    assert found.names == ("m", "m^2")
    np.testing.assert_allclose(found.values[:, 1], (np.log(masses) - np.log(masses).mean()) ** 2)
    with warned("--covariates", "m,m^2"):
        load(y="1.5 2.2 3 4 5 6 7 9", m="1 2 4 8 3 9 27 5", options={"covariates": "m²"})


def test_a_categorical_covariate_has_levels_though_its_labels_are_numbers():
    frame = pd.DataFrame(
        {"x": X, "y": np.roll(X, 3), "site": [1, 1, 1, 1, 2, 2, 7, 7]}, list("abcdefgh")
    )
    assert gptem.load_dataset(frame, TREE, covariates="site").covariates.names == ("site",)
    found = gptem.load_dataset(frame.astype({"site": "category"}), TREE, covariates="site")
    assert (found.covariates.names, found.traits) == (("site:2", "site:7"), ("x", "y"))


def test_a_covariate_may_differ_among_the_rows_of_a_taxon(load):
    options, y = {"covariates": "sex", "repeats": "keep"}, "1.5 2.2 3 4 5 6 7 9 2 1"
    found = load("aabcdefghh", y=y, sex="f m f m f f m f f f", options=options).covariates
    assert found.values[:3, 0].tolist() == [0.5, 0, 1]
    assert found.within[:3, 0].tolist() == [-0.5, 0.5, 0]
    with refused("line 11 (h)", "each row needs its own"):
        load("aabcdefghh", y=y, sex="f m f m f f m f f", options=options)
    with refused("differ in sex:m", "--residual diagonal"):
        load("aabcdefghh", y=y, sex="f m f m f f m f f f", options=options | {"repeats": "average"})
