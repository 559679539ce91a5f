"""Likelihoods match a labelled table to the tree, and notice unlabelled rows out of order."""

import warnings

import numpy as np
import pandas as pd
import pytest

import gptem
from gptem.likelihoods import (
    BrownianLikelihood,
    IntegratedBrownianLikelihood,
    JukesCantor,
    SequenceLikelihood,
)
from tests.tree_support import simulate_alignment

K = gptem.Constant(np.array([[2.0, -1.0], [-1.0, 2.0]]))
DATA = gptem.simulate(K.value, n_taxa=40, seed=1)
TREE, VALUES = DATA.tree, DATA.traits.values
FRAME = pd.DataFrame(VALUES, TREE.taxa, ["a", "b"]).sample(frac=1, random_state=1)
BOTH = pytest.mark.parametrize("likelihood", [BrownianLikelihood, IntegratedBrownianLikelihood])


@BOTH
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "table",
    [
        FRAME,
        FRAME.reset_index(names="species"),
        gptem.read_traits(FRAME),
        gptem.load_dataset(FRAME, TREE),
        FRAME.T.to_dict("list"),
        pd.DataFrame(VALUES),
    ],
)
def test_labelled_rows_go_to_their_tips(likelihood, table):
    assert likelihood(table, K, TREE).value == pytest.approx(likelihood(VALUES, K, TREE).value)


@BOTH
def test_rows_that_are_left_out_are_named(likelihood):
    with pytest.warns(gptem.GptemWarning, match="Left out the rows of t40"):
        likelihood(FRAME, K, TREE.with_taxa(TREE.taxa[:-1]))


def test_repeats_absent_taxa_and_errors_follow_the_names():
    rows, errors = [*range(2, 40), 5], np.linspace(0.1, 1, 78).reshape(39, 2)
    names = np.array(TREE.taxa)[rows]
    table, given = (pd.DataFrame(x, names, ["a", "b"])[::-1] for x in (VALUES[rows], errors))
    expected = IntegratedBrownianLikelihood(
        VALUES[rows], K, TREE, standard_errors=errors, row_taxon=rows
    )
    found = IntegratedBrownianLikelihood(table, K, TREE, standard_errors=given)
    assert found.value == pytest.approx(expected.value)
    with pytest.raises(gptem.InputError, match="same row names"):
        IntegratedBrownianLikelihood(table, K, TREE, standard_errors=errors)
    with pytest.raises(gptem.InputError, match="no row for t1 and t2"):
        BrownianLikelihood(table, K, TREE)


@BOTH
def test_liabilities_refuse_a_tree_in_another_order(likelihood):
    dataset = gptem.load_dataset(FRAME.assign(b=FRAME["b"] > 0), TREE)
    values = gptem.likelihoods.Liabilities(dataset).values
    likelihood(values, K, dataset.trees[0])
    with pytest.raises(gptem.InputError, match="with_taxa"):
        likelihood(values, K, TREE)


def test_sequences_go_to_their_tips(rng):
    dna, reverse = simulate_alignment(TREE, 0.3, 8, rng), TREE.with_taxa(TREE.taxa[::-1])
    expected = SequenceLikelihood(dna, TREE, JukesCantor()).value
    assert SequenceLikelihood(dna, reverse, JukesCantor()).value == pytest.approx(expected)
    with pytest.raises(gptem.ModelError, match="differ in t1"):
        SequenceLikelihood(dna, TREE.with_taxa(TREE.taxa[1:]), JukesCantor())


@BOTH
def test_unlabelled_rows_out_of_order_are_noticed_and_others_are_not(likelihood, rng):
    with pytest.warns(gptem.GptemWarning, match="order of tree.taxa"):
        likelihood(FRAME.to_numpy(), K, TREE)
    with warnings.catch_warnings(action="error"):  # each has a chance below 1 in 10,000
        for _ in range(20):
            data = gptem.simulate(K.value, n_taxa=12, seed=rng)
            likelihood(100 + data.traits.values, K, data.tree)
