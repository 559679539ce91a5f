import matplotlib
import pytest

import gptem
from tests.reporting.support import awkward_data, quick_fit

matplotlib.use("agg")


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """A stored run with awkward names, missing cells and a sample of trees."""
    out = tmp_path_factory.mktemp("awkward")
    traits, tree = awkward_data()
    longer = gptem.Tree(tree.taxa, tree.parent, 1.1 * tree.length)
    quick_fit(traits, [tree, longer], out=out, draws=150).save_plots(out, "svg")
    return out


@pytest.fixture(scope="session")
def result(folder):
    return gptem.load(folder)


@pytest.fixture(scope="session")
def full_result():
    return quick_fit(*awkward_data(), model="full", draws=200)
