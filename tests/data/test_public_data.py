import numpy as np
import pytest

from gptem.data import check_scales, load_dataset
from tests.data.support import merged


def test_finches_as_published_equal_their_plain_copies(public_data):
    folder = public_data / "finches"
    published = load_dataset(
        folder / "DarwinsFinchesTraits.txt", None, folder / "DarwinsFinches.nex"
    )
    plain = load_dataset(*(folder / f"finches.{kind}" for kind in ("csv", "nwk", "fasta")))
    assert published.alignment.states.shape == (13, 2065)
    np.testing.assert_array_equal(published.alignment.states, plain.alignment.states)
    np.testing.assert_array_equal(published.values, plain.values)
    check_scales(plain)


def test_prokaryotes(public_data):
    files = ("processed_data.csv", "newick.txt", "16s.fasta")
    dataset = load_dataset(*(public_data / "prokaryotes" / f"prokaryotes_{file}" for file in files))
    assert (dataset.values.shape, dataset.alignment.n_sites) == ((705, 7), 1062)
    assert np.isnan(dataset.values).mean() == pytest.approx(0.18, abs=0.005)


def test_mammals_need_no_residual(public_data):
    folder = public_data / "mammals"
    dataset = load_dataset(folder / "mammals_log_data.csv", folder / "mammals_trimmed_newick.txt")
    assert dataset.values.shape == (3649, 8)
    assert np.count_nonzero(dataset.trees[0].length[:-1] == 0) == 1668
    np.testing.assert_array_equal(merged(dataset), dataset.values)
