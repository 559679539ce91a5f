"""A run that will be long says so, with a clock that the tests set."""

from types import SimpleNamespace

import numpy as np
import pytest

import gptem
from gptem.analysis.shortcuts import shortcuts
from gptem.runs import diagnostics, progress
from gptem.settings import Schedule, Settings

OPEN_ENDED = Schedule(chains=2, warmup=100, min_draws=400, max_draws=9_900)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def forecast(schedule, needed, seconds, clock, capsys, quiet=False):
    """What is said once 20 of the draws have taken so long."""
    shown = progress.Progress(schedule, 0, ["Try this."], quiet)
    shown.aim_at(schedule.milestones()[0], needed)
    clock.now += seconds
    shown.advance(10)
    shown.advance(10)
    shown.bar.close()
    return [line for line in capsys.readouterr().err.splitlines() if line.endswith((".", ":"))]


@pytest.mark.parametrize(
    ("schedule", "needed", "words"),
    [
        (OPEN_ENDED, None, "33 minutes more to reach its next test of convergence"),
        (OPEN_ENDED, 2_900, "3 hours more to converge"),
        (OPEN_ENDED, 50_000, "11 hours more to reach --max-draws, and is unlikely"),
        (Schedule(chains=2, warmup=100, draws=200), None, "20 minutes more to end"),
    ],
)
def test_a_long_run_is_announced_once(schedule, needed, words, clock, capsys):
    sentence, shortcut = forecast(schedule, needed, 20, clock, capsys)
    assert words in sentence
    assert shortcut == "- Try this."


@pytest.mark.parametrize(("seconds", "quiet"), [(9, False), (20, True)])
def test_too_early_or_quiet_says_nothing(seconds, quiet, clock, capsys):
    assert not forecast(OPEN_ENDED, 9_000, seconds, clock, capsys, quiet)


def test_a_short_run_says_nothing(clock, capsys):
    assert not forecast(Schedule(chains=2, warmup=10, draws=100), None, 20, clock, capsys)


def test_a_run_names_the_options_that_would_shorten_it(monkeypatch, capsys):
    monkeypatch.setattr(progress, "LONG_SECONDS", 0.0)
    monkeypatch.setattr(progress, "_SECONDS_TO_JUDGE", 0.0)
    data = gptem.simulate(np.eye(16), n_taxa=30, seed=1)
    with pytest.warns(gptem.GptemWarning):
        gptem.fit(data.traits, data.tree, draws=10, warmup=0, chains=2, jobs=1, seed=1)
    printed = capsys.readouterr().err
    for option in ("--beta-binomial 1 1", "--traits", "2 cores", "A lower --draws"):
        assert option in printed


def test_only_shortcuts_that_apply_are_named():
    data = gptem.simulate("sim1", seed=1)
    dataset = gptem.load_dataset(data.traits, data.tree)
    assert not list(shortcuts(dataset, Settings()))
    first, second = shortcuts(dataset, Settings(graph_move="birth-death", residual="full"))
    assert "--graph-move" in first
    assert "--residual diagonal" in second


def test_the_shortfall_is_how_much_longer_the_run_must_be(rng):
    independent = rng.normal(size=(4, 500, 3))
    assert diagnostics.shortfall(independent) == 0
    repeated = independent[:, :25].repeat(20, axis=1)
    assert diagnostics.shortfall(repeated) == 500 / diagnostics.ess(repeated).min() > 2
    assert diagnostics.shortfall(independent * np.array([1, 1, 1, 2])[:, None, None]) == 1
