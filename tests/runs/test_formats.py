"""Every released format opens. Add a folder for each new one, and never change the old ones."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gptem
from gptem.results.quantities import pair_entries
from tests.support import read_rows

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("name", ["format-1-fixed-tree", "format-1-sampled-tree"])
def test_a_stored_run_opens_whole(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    result = gptem.load(folder)
    for table, file, column in [
        (result.edges, "edges.csv", "edge_probability"),
        (result.edges, "edges.csv", "precision"),
        (result.imputed, "imputed.csv", "mean"),
        (result.parameters, "parameters.csv", "mean"),
    ]:
        np.testing.assert_allclose(
            table[column], [float(r[column]) for r in read_rows(folder / file)]
        )
    logged = np.loadtxt(folder / "chain-2.log", skiprows=1)[:, 2:5]
    np.testing.assert_allclose(pair_entries(result.draws["correlation"][1]), logged, rtol=1e-5)
    assert result.schedule.seed == json.loads((folder / "summary.json").read_text())["seed"]
    assert np.isfinite(result.ancestral_states.mean).all()

    earlier = result.draws["precision"]
    extended = gptem.resume(folder, draws=15, jobs=1, quiet=True)
    np.testing.assert_array_equal(extended.draws["precision"][:, :10], earlier)
