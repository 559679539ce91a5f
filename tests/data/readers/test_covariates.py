import warnings

import numpy as np
import pandas as pd
import pytest

import gptem
from gptem.data import Dataset, load_dataset
from tests.data.support import refused


@pytest.fixture(autouse=True)
def _a_row_outside_the_tree_is_expected(_no_unexpected_warnings):
    warnings.simplefilter("ignore", gptem.GptemWarning)


TREE = "(a:1,b:1,c:1,d:1,e:1,f:1,g:1);"
TABLE = """taxon,x,heat,y,home
g,,,,
a,1.0,10,2.0,sea
b,2.0,20,1.5,land
c,3.5,30,,land
d,0.5,15,3.0,island
e,1.5,25,0.5,land
f,2.5,12,1.0,sea
z,2.5,-1,1.0,moon
"""


def load(write, text=TABLE, covariates=("heat", "home"), **options):
    return load_dataset(write(text), TREE, covariates=covariates, **options)


def test_numbers_and_levels(write):
    dataset = load(write, log=["heat"])
    covariates = Dataset.from_arrays(dataset.to_arrays()).covariates
    assert dataset.traits == ("x", "y")
    assert covariates.names == ("heat", "home:island", "home:sea")
    assert covariates.baselines == ("home:land",)
    np.testing.assert_allclose(covariates.values[:, 0], np.log([10, 20, 30, 15, 25, 12, np.nan]))
    np.testing.assert_array_equal(covariates.values[:, 2], [1, 0, 0, 0, 0, 1, np.nan])
    assert "Covariates: heat, home:island and home:sea" in dataset.describe()


def test_a_data_frame_and_decimal_commas_give_the_same(write):
    expected = load(write).covariates.values
    frame = pd.read_csv(write(TABLE), index_col=0)
    np.testing.assert_array_equal(
        load_dataset(frame, TREE, covariates=["heat", "home"]).covariates.values, expected
    )
    commas = TABLE.replace(",", ";").replace(".", ",").replace(";10;", ";10,0;")
    np.testing.assert_array_equal(load(write, commas).covariates.values, expected)


def test_a_taxon_without_traits_or_covariates_is_not_predicted(write):
    result = gptem.fit(load(write), draws=5, warmup=5, chains=1, jobs=1, quiet=True)
    assert list(result.imputed["taxon"][np.isnan(result.imputed["mean"])]) == ["g", "g"]


@pytest.mark.parametrize(
    ("old", "new", "options", "words"),
    [
        (",20,", ",NA,", {}, ["covariate heat for b", "as a trait"]),
        (",island", ",", {}, ["covariate home for d"]),
        (",20,", ",warm,", {}, ["line 4 (b)", "warm", "not a number"]),
        (",island", ",Sea", {}, ["Sea and sea", "case"]),
        (",island", ",sea.", {}, ["sea and sea.", "stop"]),
        (",20,", ",0,", {"log": ["heat"]}, ["line 4 (b)", "logarithm"]),
        ("", "", {"log": ["home"]}, ["home holds text"]),
        (
            "z,2.5,-1,1.0,moon",
            "a,2.5,11,1.0,sea",
            {"repeats": "average"},
            ["differ in heat", "--residual diagonal"],
        ),
        ("", "", {"covariates": ["taxon"]}, ["names the taxa"]),
        ("", "", {"covariates": ["haet"]}, ["--covariates names haet"]),
        (
            "",
            "",
            {"covariates": ["heat"], "columns": ["home"]},
            ["home holds text", "--covariates"],
        ),
        ("0.5,land", "0.5,air", {}, ["too many for 6 taxa"]),
        ("sea", "land", {"missing": ["island"]}, ["covariate home for d"]),
    ],
)
def test_faults(old, new, options, words, write):
    with refused(*words):
        load(write, TABLE.replace(old, new), **options)


@pytest.mark.parametrize(("factor", "words"), [(0, "the same for all"), (2, "from each other")])
def test_covariates_that_say_nothing_new(factor, words, rng):
    values = rng.normal(size=(7, 4))
    values[:, 3] = 1 + factor * values[:, 2]
    with refused(words):
        load_dataset(gptem.TraitTable("abcdefg", "xyuv", values), TREE, covariates=["u", "v"])
