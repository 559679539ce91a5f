import csv
from types import SimpleNamespace

import numpy as np
import pytest

import gptem
from gptem.cli import main
from gptem.estimates.sensitivity import compare
from tests.reporting.support import awkward_data, quick_fit

QUICK = {"jobs": 1, "quiet": True}


def test_a_rerun_is_the_fit_under_that_prior(full_result):
    # So large a rate drowns the data, and no correlation survives.
    found = gptem.prior_sensitivity(full_result, delta=[3], rate=[1e4], **QUICK)
    direct = quick_fit(*awkward_data(), model="full", draws=200, rate=1e4)
    [name] = found.priors
    rerun = found.table["prior"] == name
    np.testing.assert_array_equal(found.table["correlation"][rerun], direct.edges["correlation"])
    assert found.changes.n_rows == full_result.edges["included"].sum() >= 2
    assert ["a$b$", "--", "d'Orla", "rate", "=", "1e+04", "lost"] in [
        line.split()[:7] for line in str(found).splitlines()
    ]


def one_edge(probability, rng):
    """A stand-in for a result whose only edge has 2,000 independent draws."""
    edge = rng.permutation(2000) < 2000 * probability
    columns = dict.fromkeys(
        [
            "trait_a",
            "trait_b",
            "bayes_factor",
            "correlation",
            "correlation_low",
            "correlation_high",
        ],
        (0.0,),
    )
    return SimpleNamespace(
        traits=("a", "b"),
        prior_edge_probability=np.full((2, 2), 0.5),
        record=SimpleNamespace(graph="graph"),
        with_group=lambda table: table,
        records=[{"graph": np.tile(edge[:, None, None], (1, 2, 2))}],
        edges=gptem.Table(
            edge_probability=[probability], included=[probability > 0.76], ess=[2000], **columns
        ),
    )


@pytest.mark.parametrize(
    ("before", "after", "changed", "borderline"),
    [
        (0.77, 0.3, True, True),
        (1.0, 0.75, True, True),
        (0.8, 0.72, True, False),
        (1.0, 0.0, True, False),
        (0.765, 0.77, False, False),
    ],
)
def test_changes_within_monte_carlo_error_are_flagged(rng, before, after, changed, borderline):
    [row] = compare([one_edge(before, rng)], [one_edge(after, rng)]).rows()
    assert (row["changed"], row["borderline"]) == (changed, borderline)


@pytest.mark.parametrize(
    ("options", "priors"),
    [
        ({"beta_binomial": (1, 4)}, ("edge_prior = 0.0588", "edge_prior = 0.5")),
        ({"edge_prior": np.full((6, 6), 0.3)}, ("edge odds × 0.25", "edge odds × 4")),
    ],
)
def test_default_edge_priors_surround_that_of_the_run(options, priors):
    result = quick_fit(*awkward_data(), draws=10, **options)
    found = gptem.prior_sensitivity(result, delta=(), rate=(), **QUICK)
    assert found.priors == priors
    assert "did not converge" in found.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"edge_prior": [0.2]}, "no graph"), ({"delta": [3], "rate": ()}, "at least one prior")],
)
def test_pointless_priors_are_refused(full_result, options, message):
    with pytest.raises(gptem.InputError, match=message):
        gptem.prior_sensitivity(full_result, **options)


def test_command_line(tmp_path, capsys):
    gptem.simulate(n_taxa=12, seed=1).save(tmp_path)
    out = tmp_path / "out"
    inputs = [f"{tmp_path}/traits.csv", "--tree", f"{tmp_path}/tree.nwk", "--out", str(out)]
    length = ["--draws", "20", "--warmup", "5", "--chains", "1", "--jobs", "1"]
    assert main(["run", *inputs, *length, "--sensitivity", "--plot-format", "svg"]) == 0
    assert "6 other priors" in capsys.readouterr().out
    assert 'id="sensitivity"' in (out / "report.html").read_text("utf-8")
    assert len(list(out.glob("plots/*.svg"))) == 5
    with (out / "sensitivity.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 7 * 10
