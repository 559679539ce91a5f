"""A Dask cluster gives the same results as one process."""

import numpy as np
import pytest

import gptem
from gptem.cli import main
from gptem.parameters import Real
from gptem.priors import Normal, ScalarPrior

distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")

RUN = {"chains": 2, "draws": 100, "warmup": 50, "seed": 1, "quiet": True}


@pytest.fixture(scope="module")
def cluster():
    # The workers are other processes, so they see only what is sent to them.
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


@pytest.fixture
def executor(cluster):
    with distributed.Client(cluster) as client:
        yield client.get_executor(pure=False)


def tasks_done(cluster):
    return cluster.scheduler.n_tasks


def test_study_by_the_flag(cluster, tmp_path):
    command = ["study", "--replicates", "7", "--draws", "50", "--seed", "1", "--quiet", "--out"]
    before = tasks_done(cluster)
    assert main([*command, str(tmp_path / "dask"), "--dask", cluster.scheduler_address]) == 0
    assert tasks_done(cluster) > before
    assert main([*command, str(tmp_path / "serial"), "--jobs", "1"]) == 0
    for name in ("scores.csv", "accuracy.csv", "edges.csv", "errors.csv"):
        assert (tmp_path / "dask" / name).read_text() == (tmp_path / "serial" / name).read_text()


def test_run_by_the_flag(cluster, tmp_path):
    gptem.simulate(seed=1).save(tmp_path)
    inputs = [str(tmp_path / "traits.csv"), "--tree", str(tmp_path / "tree.nwk")]
    command = ["run", *inputs, "--chains", "2", "--draws", "50", "--seed", "1", "--quiet", "--out"]
    before = tasks_done(cluster)
    assert main([*command, str(tmp_path / "dask"), "--dask", cluster.scheduler_address]) == 0
    assert tasks_done(cluster) > before
    assert main([*command, str(tmp_path / "serial"), "--jobs", "1"]) == 0
    dask, serial = ((tmp_path / name / "edges.csv").read_text() for name in ("dask", "serial"))
    assert dask == serial


def test_move_defined_as_in_a_notebook(executor):
    class Stretch(gptem.MetropolisMove):
        def propose(self, rng):
            (parameter,), log_c = self.parameters, self.step_size * rng.standard_normal()
            parameter.value = parameter.value * np.exp(log_c)
            return np.count_nonzero(np.triu(np.atleast_2d(parameter.value))) * log_c

    x = Real("x", 1.0)
    parts = gptem.Model(ScalarPrior(x, Normal())), gptem.Scheduler(Stretch(x, step_size=1.0))
    remote = gptem.sample(*parts, executor=executor, **RUN)
    np.testing.assert_array_equal(remote["x"], gptem.sample(*parts, jobs=1, **RUN)["x"])

    truth = gptem.simulate(seed=1)
    analysis = gptem.Analysis(truth.traits, truth.tree)
    analysis.scheduler.add(Stretch(analysis.model["precision"], step_size=0.1))
    remote, serial = analysis.run(executor=executor, **RUN), analysis.run(jobs=1, **RUN)
    assert remote.moves[-1].accepted > 0
    np.testing.assert_array_equal(remote.draws["precision"], serial.draws["precision"])
