"""Estimates that variable rates would mislead: heritability, and the means of heavy tails."""

import shutil

import attrs
import numpy as np
import pytest

import gptem
from gptem.runs.store import RunStore
from tests.released.test_runs import RUNS

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")


def heritabilities_by_hand(folder):
    """For the first chain, on a fixed tree."""
    run, tree = RunStore(folder).read(), gptem.load(folder)._on_tree.model._measured_tree.value
    records, found = run.draws.records[0], []
    paths = 1.0 * (np.arange(len(tree.parent)) < tree.n_tips)  # how many tips lie below each branch
    for node in tree.order[:-1]:
        paths[tree.parent[node]] += paths[node]
    for record, rates in zip(records, run.snapshots[0]["trait_rates"], strict=True):
        depth = paths @ (tree.length * rates) / (paths @ tree.length)
        evolved, noise = (
            np.linalg.inv(record[x]).diagonal() for x in ("precision", "residual_precision")
        )
        found.append(depth * evolved / (depth * evolved + noise))
    return np.array(found)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    data = gptem.simulate(
        n_taxa=40, branch_rates="variable", rate_df=1.5, residual_sd=0.5, missing=0.1, seed=1
    )
    out = tmp_path_factory.mktemp("run")
    gptem.fit(
        data.traits,
        data.tree,
        robust=True,
        chains=1,
        draws=60,
        warmup=100,
        seed=1,
        jobs=1,
        quiet=True,
        out=out,
    )
    return out


def test_heritability_counts_the_rates_of_each_draw(folder):
    expected = heritabilities_by_hand(folder)
    np.testing.assert_allclose(gptem.load(folder).draws["heritability"][0], expected, rtol=1e-5)
    log = np.genfromtxt(folder / "chain-1.log", names=True, deletechars="")
    np.testing.assert_allclose(log["heritability.x1"], expected[:, 0], rtol=1e-4)


def test_so_it_does_in_a_released_run(tmp_path):
    folder = shutil.copytree(RUNS / "format-2-robust", tmp_path / "run")
    result = gptem.load(folder)
    np.testing.assert_allclose(
        result.draws["heritability"][0], heritabilities_by_hand(folder), rtol=1e-5
    )
    assert not any("borrow" in message for message in result.warnings)

    run = RunStore(folder).read()
    thinned = gptem.Result(
        attrs.evolve(run, snapshots=[each[::2] for each in run.snapshots]), result.dataset
    )
    assert any("an approximation" in message for message in thinned.warnings)
    np.testing.assert_array_equal(
        thinned.draws["heritability"][:, ::2], result.draws["heritability"][:, ::2]
    )


def test_medians_come_last_and_lie_inside_their_intervals(folder):
    result = gptem.load(folder)
    for table in (result.imputed, result.ancestral_states.table):
        assert list(table)[-4:] == ["mean", "low", "high", "median"]
        assert np.all((table["low"] < table["median"]) & (table["median"] < table["high"]))
    data, snapshots = result._on_tree.data, RunStore(folder).read().snapshots[0]
    rows, traits = np.nonzero(data.missing)
    expected = np.median(snapshots["individual_values"][:, rows, traits], axis=0)
    np.testing.assert_allclose(
        result.imputed["median"], expected * data.scale[traits] + data.centre[traits], atol=1e-5
    )
