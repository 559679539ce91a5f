"""What the tests of the data layer share."""

import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from gptem.data import Tree, load_dataset
from gptem.data.observations import Observations
from gptem.data.zero_distance import without_copies
from gptem.errors import GptemWarning, InputError

INPUTS = Path(__file__).resolve().parents[1] / "inputs"
AWKWARD_NAMES = ("d'Orla", "<b>x</b>", "Größe", "=1+1", "a$b$", "a (b), c: [d];", 'say "hi"', "007")


def load(traits="clean.csv", tree="clean.nwk", alignment=None, **options):
    """Load a data set. File names are those in tests/inputs, and the clean ones by default."""

    def located(source):
        return INPUTS / source if isinstance(source, str) and "(" not in source else source

    return load_dataset(located(traits), located(tree), located(alignment), **options)


def assert_same(found, expected):
    found, expected = found.to_arrays(), expected.to_arrays()
    assert found.keys() - {"reading"} == expected.keys() - {"reading"}
    for key in found.keys() - {"sources", "reading"}:
        if expected[key].dtype.kind == "f":
            np.testing.assert_allclose(found[key], expected[key], rtol=1e-12, err_msg=key)
        else:
            np.testing.assert_array_equal(found[key], expected[key], err_msg=key)


def merged(dataset):
    """The values that a model without noise counts."""
    data = Observations.of(dataset, standardize=False)
    return without_copies(data, data.standard_errors, dataset.trees)


def distances(tree):
    """The path length between each two tips."""
    below = np.eye(len(tree.parent), tree.n_tips)
    for node, parent in enumerate(tree.parent[:-1]):
        below[parent] += below[node]
    return np.einsum("n,nij->ij", tree.length, below[:, :, None] != below[:, None, :])


@contextmanager
def refused(*words):
    with pytest.raises(InputError) as caught:
        yield caught
    assert [word for word in words if word not in str(caught.value)] == [], caught.value


@contextmanager
def warned(*words):
    """Expect just one warning, with all these words."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    assert [warning.category for warning in caught] == [GptemWarning]
    assert [word for word in words if word not in str(caught[0].message)] == [], caught[0].message


@st.composite
def trees(draw, names=None):
    """Trees with polytomies, one-child nodes and branches of length 0."""
    taxa = names or [f"t{tip}" for tip in range(draw(st.integers(2, 10)))]
    parent = [-1] * len(taxa)
    roots = draw(st.permutations(range(len(taxa))))
    while len(roots) > 1:
        n_children = draw(st.sampled_from([2, 2, 1, 3]))
        for child in roots[:n_children]:
            parent[child] = len(parent)
        roots = draw(st.permutations([*roots[n_children:], len(parent)]))
        parent.append(-1)
    lengths = st.sampled_from([0.0, 1e-7]) | st.floats(0.01, 100)
    return Tree.from_parents(taxa, parent, [1.0, *(draw(lengths) for _ in parent[1:])])
