"""Edges between near-duplicates mix, and a run goes on until the edges are precise."""

import numpy as np
import pytest

import gptem
from gptem.matrices import pair_entries
from gptem.runs.diagnostics import ess
from gptem.validation import exact_posterior
from tests.support import Z, assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")

QUIET = {"seed": 1, "jobs": 1, "quiet": True}


@pytest.fixture
def analysis():
    """The third trait follows the mean of two that are all but the same."""
    loadings = np.array([[1, 0.02, 0, 0], [1, -0.02, 0, 0], [0.7, 0, 0.7, 0], [0, 0, 0, 1]])
    data = gptem.simulate(np.linalg.inv(loadings @ loadings.T), n_taxa=200, seed=1)
    return gptem.Analysis(data.traits, data.tree, edge_prior=0.02)


def test_the_swap_gets_across(analysis):
    exact = exact_posterior(analysis.model, seed=1)
    assert 0.1 < exact.edge_probability[0, 2] < 0.9
    result = analysis.run(draws=2000, **QUIET)
    assert_mean(
        result.draws["graph"][..., :2, 2], exact.edge_probability[:2, 2], Z * exact.edge_error.max()
    )
    analysis.scheduler.remove("RivalSwap")
    without = analysis.run(draws=2000, **QUIET)
    assert ess(result.draws["graph"][..., 0, 2]) > 10 * ess(without.draws["graph"][..., 0, 2])


def test_without_it_a_run_has_not_converged_until_its_edges_have(analysis):
    analysis.scheduler.remove("RivalSwap")
    short = analysis.run(draws=2000, **QUIET)
    assert short.convergence.min_ess > 500
    assert short.edges["edge_mcse"].max() > 0.02
    assert not short.convergence.converged
    assert any("Monte Carlo error of up to" in message for message in short.warnings)
    long = analysis.run(max_draws=200_000, **QUIET)
    assert long.convergence.converged
    assert long.edges["edge_mcse"].max() <= 0.02


def test_the_reported_errors_are_those_between_runs():
    data = gptem.simulate(n_taxa=15, seed=1)
    analysis = gptem.Analysis(data.traits, data.tree)
    exact = pair_entries(exact_posterior(analysis.model, seed=1).edge_probability)
    runs = [analysis.run(draws=300, warmup=20, chains=2, **QUIET | {"seed": k}) for k in range(20)]
    unsure = (exact > 0.1) & (exact < 0.9)
    z = np.array(
        [
            ((r.edges["edge_probability"] - exact)[unsure] / r.edges["edge_mcse"][unsure])
            for r in runs
        ]
    )
    assert np.mean(z**2) == pytest.approx(1, abs=Z * np.sqrt(2 / z.size))
    expected = sum(1 - row["edge_probability"] for row in runs[0].edges.rows() if row["included"])
    assert runs[0].expected_false_edges == pytest.approx(expected)
